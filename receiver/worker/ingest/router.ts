import { type Accounts, SERIES_LIMITS, SLOT } from "../../accounts.ts";
import type { Aggregator, Refusal } from "../aggregate/aggregator.ts";
import { Key } from "../aggregate/key.ts";
import { ID } from "../aggregate/key-table.ts";
import { Kind } from "../aggregate/profile.ts";
import { SentNames } from "../inspect/sent-names.ts";
import type { DeletedAttributes } from "../mapping/early-deletion.ts";
import { Mapper } from "../mapping/mapper.ts";
import { isGauge, type ParsedLine, type Sample } from "../parse/parsed-line.ts";
import { REPAIRS, type Repair } from "../parse/reasons.ts";
import { KeyChoice, type Plan } from "./key-choice.ts";
import type { LooseScanner } from "./loose-scanner.ts";
import * as route from "./route-cache.ts";
import type { ScannedLine } from "./scanned-line.ts";
import type { IngestSettings } from "./settings.ts";

const LIMIT_ACCOUNTS = SERIES_LIMITS.map((limit) => `limit.${limit}` as const);
const REPAIR_SLOTS = REPAIRS.map((repair) => SLOT[`repaired.${repair}`]);

export function repairBitsOf(repairs: readonly Repair[]): number {
  let bits = 0;
  for (const repair of repairs) bits |= 1 << REPAIRS.indexOf(repair);
  return bits;
}

/** Takes samples to their series: it finds or makes a sample's route, and follows it. Both kinds of line end here. */
export class Router {
  readonly cache: route.RouteCache;
  readonly sentNames = new SentNames();
  #mapper!: Mapper;
  /**
   * While gauges are repeated, the latest mappers tell which series a line has left. A reload can bring two: one for
   * the receiver's config, and one for what the pipelines delete.
   */
  #earlierMappers: readonly Mapper[] = [];
  readonly #aggregator: Aggregator;
  readonly #accounts: Accounts;
  readonly #keys: KeyChoice;
  readonly #textKey = new Key();

  /** `configure` comes before the first line. */
  constructor(aggregator: Aggregator, accounts: Accounts, scanner: LooseScanner) {
    this.#keys = new KeyChoice(scanner);
    this.#aggregator = aggregator;
    this.#accounts = accounts;
    this.cache = new route.RouteCache(aggregator.records, aggregator.timed, () => this.#keys.clear());
  }

  configure(settings: IngestSettings, deleted: DeletedAttributes | undefined): void {
    const mayRepeat = this.#mapper !== undefined && settings.idleKinds.includes(Kind.GAUGE);
    this.#earlierMappers = mayRepeat ? [...this.#earlierMappers.slice(-1), this.#mapper] : [];
    this.#mapper = new Mapper(settings, deleted);
    this.sentNames.configure(settings);
    this.cache.clear(settings.maxCacheBytes);
  }

  /**
   * Takes the samples of a line that the byte scanner cannot recognise. Their routes are cached by what was parsed, to
   * skip the rules. The key costs as much as the line is long, so it is made once for each type and not each sample.
   */
  followByText(line: ParsedLine, sender: string): Refusal {
    let series = `\n${sender}\n${line.unit}\n${line.name}`;
    for (const [key, value] of line.tags) series += `\n${key}\n${value}`;
    let firstRefusal: Refusal;
    for (const type of new Set(line.samples.map((sample) => sample.type))) {
      const samples = line.samples.filter((sample) => sample.type === type);
      const key = this.#textKey.setText(`\n${type}${series}`);
      const entry = this.cache.find(key) || this.#put(key, line, this.#plan(line, samples[0], sender));
      const refusal = this.follow(entry, samples, line.timestamp);
      firstRefusal ??= refusal;
    }
    return firstRefusal;
  }

  /** Takes the samples of a line that can stand for others, and caches its route for those. */
  followNew(scanned: ScannedLine, line: ParsedLine, sender: string): Refusal {
    const plan = this.#plan(line, line.samples[0], sender);
    const key = this.cache.mayKeep(plan) ? this.#keys.keyFor(scanned, line, plan, this.#mapper) : undefined;
    if (key === scanned.looseKey) this.cache.hasLooseRoutes = true;
    const keyHasRate = key === scanned.key && scanned.rate === 1;
    const entry = this.#put(key, line, plan);
    if (keyHasRate) this.cache.table.doubles[(entry + route.WEIGHT) >> 1] = 1 / line.samples[0].rate;
    return this.follow(entry, line.samples, line.timestamp);
  }

  /** For a line that was accepted. */
  countRepairs(bits: number): void {
    for (let left = bits; left !== 0; left &= left - 1) {
      this.#accounts.values[REPAIR_SLOTS[31 - Math.clz32(left & -left)]]++;
    }
  }

  /** Takes the number that the line has last read. */
  followWithNumber(entry: number, line: ScannedLine): Refusal {
    const { words, doubles } = this.cache.table;
    const { value, signed } = line;
    const flags = words[entry + route.FLAGS];
    const weight = doubles[(entry + route.WEIGHT) >> 1] / line.rate;
    if (flags & route.SPECIAL) {
      return this.#followSpecial(entry, value, weight, signed, line.timestamp);
    }
    const converted = flags & route.TO_SECONDS ? value / 1000 : value;
    return this.#aggregator.addNumber(flags & route.KIND_MASK, words[entry + ID], converted, weight, signed);
  }

  followWithMember(entry: number, member: string): Refusal {
    const refusal = this.#refusalOf(entry);
    if (refusal === undefined) this.#aggregator.addMember(this.cache.table.words[entry + ID], member);
    return refusal;
  }

  /** Takes parsed samples of one type. Each has its own rate, whatever the route's is. */
  follow(entry: number, samples: readonly Sample[], timestamp: number): Refusal {
    let firstRefusal: Refusal;
    for (const sample of samples) {
      const refusal = this.#followSample(entry, sample, timestamp);
      firstRefusal ??= refusal;
    }
    return firstRefusal;
  }

  #followSample(entry: number, { type, value, signed, text, rate }: Sample, timestamp: number): Refusal {
    if (type === "set") return this.followWithMember(entry, text);
    if (type !== "text_count") return this.#followSpecial(entry, value, 1 / rate, signed, timestamp);
    return (
      this.#refusalOf(entry) ?? this.#aggregator.countText(this.cache.table.words[entry + ID], text, value, 1 / rate)
    );
  }

  #followSpecial(entry: number, sent: number, weight: number, signed: boolean, timestamp: number): Refusal {
    const refusal = this.#refusalOf(entry);
    if (refusal !== undefined) return refusal;
    const { words, doubles } = this.cache.table;
    const flags = words[entry + route.FLAGS];
    const kind = flags & route.KIND_MASK;
    const series = words[entry + ID];
    const value = (flags & route.TO_SECONDS ? sent / 1000 : sent) * doubles[(entry + route.SCALE) >> 1];
    if (!Number.isFinite(value)) return "value_out_of_range";
    if (flags & route.CUMULATIVE) return this.#aggregator.addReading(series, value);
    if (timestamp !== 0 && (kind === Kind.COUNTER || kind === Kind.GAUGE)) {
      return this.#aggregator.addTimestamped(kind, series, value, weight, timestamp);
    }
    return this.#aggregator.addNumber(kind, series, value, weight, signed && !(flags & route.ABSOLUTE));
  }

  /** Counts the limit that the route met, if any, and says why it leads nowhere, if so. */
  #refusalOf(entry: number): Refusal {
    const flags = this.cache.table.words[entry + route.FLAGS];
    if (flags < route.DROPPED_BY_RULE) return undefined;
    const limit = flags >> route.LIMIT_SHIFT;
    if (limit !== 0) this.#accounts.add(LIMIT_ACCOUNTS[limit - 1]);
    if (flags & route.DROPPED_BY_RULE) return "dropped_by_rule";
    if (flags & route.TYPE_DISABLED) return "type_disabled";
    return flags & route.REFUSED ? "series_limit" : undefined;
  }

  #put(key: Key | undefined, line: ParsedLine, plan: Plan): number {
    const { misses } = this.cache;
    const entry = this.cache.put(key, plan, repairBitsOf(line.repairs));
    if (this.cache.misses > misses) this.#aggregator.events.raise(this.cache.limit, () => line.name);
    return entry;
  }

  /** Maps the sample and admits its series. */
  #plan(line: ParsedLine, sample: Sample, sender: string): Plan {
    const plan = this.#admit(line, sample, sender);
    for (const mapper of this.#earlierMappers) {
      const earlier = mapper.map(line, sample.type, sender);
      if (typeof earlier === "object") this.#aggregator.stopRepeating(earlier, plan.series);
    }
    return plan;
  }

  #admit(line: ParsedLine, sample: Sample, sender: string): Plan {
    const mapped = this.#mapper.map(line, sample.type, sender);
    let flags = line.template === "packed" ? route.PACKABLE : 0;
    if (typeof mapped === "string") {
      flags |= mapped === "type_disabled" ? route.TYPE_DISABLED : route.DROPPED_BY_RULE;
      flags |= sample.type === "set" ? Kind.SET : Kind.COUNTER;
      return { series: 0, seriesIsNew: false, flags, scale: 1, mapped };
    }
    // Last values and readings of different series cannot be added up.
    const foldable = !isGauge(mapped.type) && mapped.type !== "cumulative";
    const { series, isNew, limit, foldedKeys } = this.#aggregator.series.admit(
      mapped,
      foldable,
      this.#accounts.get("underPressure") === 1,
    );
    if (limit === undefined) this.sentNames.note(this.#aggregator.series.metricOf(series), mapped.name, line.name);
    flags |= mapped.profile.aggregation.kind;
    if (limit !== undefined) flags |= (SERIES_LIMITS.indexOf(limit) + 1) << route.LIMIT_SHIFT;
    if (series === 0) flags |= route.REFUSED;
    if (line.timestamp !== 0) flags |= route.TIMESTAMPED;
    if (mapped.toSeconds) flags |= route.TO_SECONDS;
    if (mapped.scale !== 1) flags |= route.SCALED;
    if (mapped.type === "cumulative") flags |= route.CUMULATIVE;
    if (mapped.type === "absolute_gauge") flags |= route.ABSOLUTE;
    return { series, seriesIsNew: isNew, flags, scale: mapped.scale, mapped, foldedKeys };
  }
}
