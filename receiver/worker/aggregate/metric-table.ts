import { fit } from "./columns.ts";
import { KeyIndex, NO_ID } from "./key-index.ts";
import { type Identity, type Kind, type Profile, sameLayout } from "./profile.ts";

/** The columns of a metric. */
const PROFILE = 0;
/** The config that gave it its profile. */
const EPOCH = 1;
/** Without the overflow series, which no limit counts. */
const SERIES = 2;
const OVERFLOW_SERIES = 3;
const ANNOUNCED = 4;
/** Lines, and the sum of their weights, in the intervals flushed so far. */
const LINES = 5;
const ESTIMATED = 6;
const STRIDE = 7;
/** A metric's variant in the index is its kind, plus this many times the epoch at which it was set aside, if any. */
const KINDS = 16;

export type MetricDefinition = readonly [id: number, profile: number, unit: string, name: string];

/** The metrics that have series: one for each name, unit and kind of aggregation. */
export class MetricTable {
  readonly index = new KeyIndex();
  /** Every profile met so far. The config bounds their number. */
  readonly profiles: Profile[] = [];
  readonly #profileIds = new WeakMap<Profile, number>();
  readonly #profilesByText = new Map<string, number>();
  readonly #kindsInUse = new Set<Kind>();
  #columns = new Float64Array(1024);
  #epoch = 0;
  /** The identity whose text the index holds as its key. */
  #keyed: Identity | undefined = undefined;

  /** From now on a metric takes the profile of the next line that reaches it: the config has changed. */
  reconfigure(): void {
    this.#epoch++;
  }

  /** The metric's id, or `NO_ID`. Types that aggregate alike, such as `h` and `d`, share the profile of the first. */
  find(identity: Identity): number {
    const { profile } = identity;
    const id = this.#lookUp(identity, profile.aggregation.kind);
    return id === NO_ID || this.#columns[id * STRIDE + EPOCH] === this.#epoch ? id : this.#adopt(id, profile);
  }

  /** Like `find`, but the metric keeps its profile. */
  peek(identity: Identity): number {
    return this.#lookUp(identity, identity.profile.aggregation.kind);
  }

  /** Whether the name is taken by a metric of another kind. */
  clashes(identity: Identity): boolean {
    for (const kind of this.#kindsInUse) {
      const other = kind === identity.profile.aggregation.kind ? NO_ID : this.#lookUp(identity, kind);
      // After a reload that changes an observer, the name's old metric is only waiting to expire.
      if (other !== NO_ID && this.#columns[other * STRIDE + EPOCH] === this.#epoch) return true;
    }
    return false;
  }

  /** Adds the metric unless it exists, and returns its id. */
  add(identity: Identity): number {
    const known = this.find(identity);
    if (known !== NO_ID) return known;
    const { profile } = identity;
    // `find` may have set an older metric of this name aside, which leaves the index on another key.
    this.#lookUp(identity, profile.aggregation.kind);
    const id = this.index.add();
    const at = id * STRIDE;
    this.#columns = fit(this.#columns, this.index.end * STRIDE).fill(0, at, at + STRIDE);
    this.#columns[at + PROFILE] = this.#profileId(profile);
    this.#columns[at + EPOCH] = this.#epoch;
    this.#kindsInUse.add(profile.aggregation.kind);
    return id;
  }

  profileOf(id: number): Profile {
    return this.profiles[this.#columns[id * STRIDE + PROFILE]];
  }

  seriesOf(id: number): number {
    return this.#columns[id * STRIDE + SERIES];
  }

  /** Counts a series in or out. Returns true when the metric has lost its last, and is gone. */
  countSeries(id: number, change: 1 | -1, overflow: boolean): boolean {
    const at = id * STRIDE;
    this.#columns[at + (overflow ? OVERFLOW_SERIES : SERIES)] += change;
    const gone = this.#columns[at + SERIES] + this.#columns[at + OVERFLOW_SERIES] === 0;
    if (gone) this.index.remove(id);
    return gone;
  }

  addActivity(id: number, lines: number, estimated: number): void {
    this.#columns[id * STRIDE + LINES] += lines;
    this.#columns[id * STRIDE + ESTIMATED] += estimated;
  }

  activityOf(id: number): [lines: number, estimated: number] {
    return [this.#columns[id * STRIDE + LINES], this.#columns[id * STRIDE + ESTIMATED]];
  }

  definitionOf(id: number): MetricDefinition {
    const text = this.index.textOf(id);
    const split = text.indexOf("\n");
    return [id, this.#columns[id * STRIDE + PROFILE], text.slice(0, split), text.slice(split + 1)];
  }

  /** The metric's definition the first time it is asked for, and again when its profile has changed. */
  announce(id: number): MetricDefinition | undefined {
    if (this.#columns[id * STRIDE + ANNOUNCED] === 1) return undefined;
    this.#columns[id * STRIDE + ANNOUNCED] = 1;
    return this.definitionOf(id);
  }

  tidy(): void {
    this.index.tidy();
    this.#columns = fit(this.#columns, this.index.end * STRIDE);
  }

  /** The text is hashed once for all the questions about one identity. */
  #lookUp(identity: Identity, kind: Kind): number {
    if (identity === this.#keyed) return this.index.findVariant(kind);
    this.#keyed = identity;
    return this.index.find(textOf(identity.unit, identity.name), kind);
  }

  /** Gives a metric its profile under a new config. If its buckets differ, it is set aside until its series expire. */
  #adopt(id: number, profile: Profile): number {
    const at = id * STRIDE;
    if (!sameLayout(this.profileOf(id), profile)) {
      this.index.changeVariant(id, this.#epoch * KINDS + profile.aggregation.kind);
      return NO_ID;
    }
    const profileId = this.#profileId(profile);
    if (profileId !== this.#columns[at + PROFILE]) this.#columns[at + ANNOUNCED] = 0;
    this.#columns[at + PROFILE] = profileId;
    this.#columns[at + EPOCH] = this.#epoch;
    return id;
  }

  #profileId(profile: Profile): number {
    let id = this.#profileIds.get(profile);
    if (id === undefined) {
      const text = JSON.stringify(profile);
      id = this.#profilesByText.get(text) ?? this.profiles.push(profile) - 1;
      this.#profilesByText.set(text, id);
      this.#profileIds.set(profile, id);
    }
    return id;
  }
}

/** Names and units come from single lines, so they hold no newline. */
function textOf(unit: string, name: string): string {
  return `${unit}\n${name}`;
}
