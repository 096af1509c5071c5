/** Writes the values of metrics that share their labels as documents in the embedded metric format. */
import type { DataPointType } from "../../model/metrics.ts";
import type { Destination } from "./destination.ts";
import type { DimensionSet, Dimensions, Verdicts } from "./dimensions.ts";
import type { Distribution } from "./distributions.ts";
import type { Shape } from "./labels.ts";
import { EVENT_SPLIT_BYTES, inRange, MAX_METRICS_PER_EVENT, MAX_VALUES } from "./limits.ts";

export type Version = "0" | "1";

/** The root keys that the format takes for itself. Version 1 works without `Version`, so that key yields to a user's. */
export const RESERVED_KEYS: Readonly<Record<Version, readonly string[]>> = {
  0: ["_aws", "CloudWatchMetrics", "Timestamp", "Version"],
  1: ["_aws"],
};

/** A metric as documents name and declare it. */
export interface Definition {
  readonly key: string;
  readonly keyJson: string;
  readonly keyHash: number;
  readonly isRepaired: boolean;
  readonly unit: string | undefined;
  readonly type: DataPointType;
  readonly verdicts: Verdicts;
}

export interface Entry {
  readonly definition: Definition;
  readonly timeMs: number;
  readonly value: number | Distribution;
  /** Whether the value is an increment, which may be added to another. */
  readonly adds: boolean;
  /** 1 for the first entry of a point and 0 for its others, so that each point is counted once. */
  readonly points: number;
}

/** The entries that have the same destination and labels. */
export interface Group {
  readonly destination: Destination;
  readonly shape: Shape;
  /** The labels as JSON members. */
  readonly labelsJson: string;
  /** A hash of each label's key and value. */
  readonly labelHashes: readonly number[];
  readonly verdicts: Verdicts;
  readonly resolution: number;
  entries: Entry[];
}

export interface LogEvent {
  readonly destination: Destination;
  readonly timeMs: number;
  readonly message: string;
  readonly bytes: number;
  readonly points: number;
}

/** Is shown each billed metric that a document publishes. */
export interface BilledMetrics {
  add(group: Group, definition: Definition, sets: readonly DimensionSet[]): void;
}

/** One metric's member of one document. */
interface Field {
  readonly first: Entry;
  readonly values: (number | Distribution)[];
  points: number;
}

/** A document that is being filled. */
interface Draft {
  /** The metrics' definitions as JSON, by their dimension sets. */
  readonly directives: Map<string, string[]>;
  readonly members: string[];
  bytes: number;
  points: number;
  usesVersionKey: boolean;
}

/** More than the fixed text of a document, and than that of a directive. */
const FRAME_BYTES = 100;

export class DocumentWriter {
  readonly #version: Version;
  readonly #dimensions: Dimensions;

  constructor(version: Version, dimensions: Dimensions) {
    this.#version = version;
    this.#dimensions = dimensions;
  }

  /** Entries of one millisecond and one type share a document, as far as the limits allow. */
  *write(group: Group, billed: BilledMetrics): Iterable<LogEvent> {
    const { destination, shape, verdicts } = group;
    const entries = group.entries.sort(order);
    const setsOf = (definition: Definition): string => {
      const { json, sets } = this.#dimensions.choose(shape, definition.verdicts, verdicts);
      billed.add(group, definition, sets);
      return json;
    };
    for (let start = 0, end = 1; start < entries.length; start = end++) {
      while (end < entries.length && order(entries[start], entries[end]) === 0) end++;
      for (const fields of toLayers(entries.slice(start, end))) {
        const { timeMs } = entries[start];
        for (const draft of toDrafts(group, fields, setsOf)) {
          const message = this.#message(group, draft, timeMs);
          yield { destination, timeMs, message, bytes: Buffer.byteLength(message), points: draft.points };
        }
      }
    }
  }

  /** The values come last, because Logs Insights indexes only the first 200 fields. */
  #message({ labelsJson, destination }: Group, draft: Draft, timeMs: number): string {
    const directives: string[] = [];
    for (const [sets, metrics] of draft.directives) {
      directives.push(
        `{"Namespace":${destination.namespaceJson},"Dimensions":[${sets}],"Metrics":[${metrics.join()}]}`,
      );
    }
    let metadata = "";
    if (directives.length > 0) {
      const list = `"CloudWatchMetrics":[${directives.join()}],`;
      if (!draft.usesVersionKey) metadata = `"Version":"${this.#version}",`;
      metadata += this.#version === "0" ? list : `"_aws":{${list}"Timestamp":${timeMs}},`;
    }
    if (this.#version === "0") metadata += `"Timestamp":"${timeMs}",`;
    return ["{", labelsJson, labelsJson && ",", metadata, draft.members.join(), "}"].join("");
  }
}

function order(a: Entry, b: Entry): number {
  return a.timeMs - b.timeMs || a.definition.type - b.definition.type;
}

/** A name occurs once in a document, so what cannot join the name's latest field goes into the next layer. */
function toLayers(entries: readonly Entry[]): Field[][] {
  if (entries.length === 1) return [[toField(entries[0])]];
  const layers: Field[][] = [];
  const latest = new Map<string, { readonly field: Field; readonly layer: number }>();
  for (const entry of entries) {
    const before = latest.get(entry.definition.key);
    if (before !== undefined && join(before.field, entry)) continue;
    const layer = before === undefined ? 0 : before.layer + 1;
    const field = toField(entry);
    layers[layer] ??= [];
    layers[layer].push(field);
    latest.set(entry.definition.key, { field, layer });
  }
  return layers;
}

function toField(entry: Entry): Field {
  return { first: entry, values: [entry.value], points: entry.points };
}

/** Increments are added, and other numbers are listed. */
function join(field: Field, { definition, value, adds, points }: Entry): boolean {
  const { first, values } = field;
  const [head] = values;
  if (typeof value !== "number" || typeof head !== "number") return false;
  if (first.adds !== adds || first.definition.unit !== definition.unit) return false;
  if (first.definition.verdicts !== definition.verdicts) return false;
  if (adds && inRange(head + value)) values[0] = head + value;
  else if (values.length < MAX_VALUES) values.push(value);
  else return false;
  field.points += points;
  return true;
}

function toDrafts(group: Group, fields: readonly Field[], setsOf: (definition: Definition) => string): Draft[] {
  const drafts: Draft[] = [];
  const directiveFrame = FRAME_BYTES + group.destination.namespaceJson.length;
  for (const { first, values, points } of fields) {
    const { key, keyJson, unit } = first.definition;
    const sets = setsOf(first.definition);
    const member = `${keyJson}:${JSON.stringify(values.length === 1 ? values[0] : values)}`;
    const metric = `{"Name":${keyJson},${unit ? `"Unit":"${unit}",` : ""}"StorageResolution":${group.resolution}}`;
    const bytesIn = ({ directives }: Draft): number =>
      member.length + metric.length + 2 + (directives.has(sets) ? 0 : directiveFrame + sets.length);
    let draft = drafts.at(-1);
    if (!draft || draft.members.length === MAX_METRICS_PER_EVENT || draft.bytes + bytesIn(draft) > EVENT_SPLIT_BYTES) {
      draft = newDraft(group);
      drafts.push(draft);
    }
    draft.bytes += bytesIn(draft);
    draft.points += points;
    draft.usesVersionKey ||= key === "Version";
    draft.members.push(member);
    const metrics = draft.directives.get(sets);
    if (metrics !== undefined) metrics.push(metric);
    else if (sets !== "") draft.directives.set(sets, [metric]);
  }
  return drafts;
}

function newDraft({ shape, labelsJson }: Group): Draft {
  return {
    directives: new Map(),
    members: [],
    bytes: FRAME_BYTES + Buffer.byteLength(labelsJson),
    points: 0,
    usesVersionKey: shape.labels.some(({ key }) => key === "Version"),
  };
}
