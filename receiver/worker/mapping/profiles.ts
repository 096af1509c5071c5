import { compileRegex, type Regex } from "../../../config/regex.ts";
import type { StatsdType } from "../../../model/metrics.ts";
import { type Aggregation, Kind, type Profile, type Rounding } from "../aggregate/profile.ts";
import { isGauge, type SampleType } from "../parse/parsed-line.ts";
import type { Treatment } from "./rules.ts";

export type ObservedType = "timing" | "histogram" | "distribution";

/** What a sample is taken for once its rule's `as` has been applied. */
export type MappedType = SampleType | "updown";

/** One entry of `timer_histogram_mapping`. */
export interface Observer {
  /** Undefined for `observer_type: disabled`. */
  readonly aggregation: Aggregation | undefined;
  readonly explicitBuckets: readonly { readonly pattern: string; readonly bounds: readonly number[] }[];
}

export interface ProfileSettings {
  readonly observers: Readonly<Record<ObservedType, Observer>>;
  readonly counterType: Rounding;
  readonly monotonicCounters: boolean;
  readonly intervalMs: number;
}

export function isObserved(type: MappedType): type is ObservedType {
  return type === "timing" || type === "histogram" || type === "distribution";
}

export function statsdTypeOf(type: MappedType): StatsdType {
  if (type === "absolute_gauge") return "gauge";
  return type === "cumulative" || type === "updown" || type === "text_count" ? "counter" : type;
}

/** Members and texts are no numbers, so they keep their type. Only on a line sent as `g` can a sign mean a change. */
export function retype(sent: SampleType, as: Treatment["as"]): MappedType {
  if (as === undefined || sent === "set" || sent === "text_count") return sent;
  return as === "gauge" && sent !== "gauge" ? "absolute_gauge" : as;
}

/** Chooses how a metric is aggregated. Equal choices give the same object. */
export class Profiles {
  readonly #settings: ProfileSettings;
  readonly #known = new Map<object | undefined, Map<MappedType, Profile>>();
  readonly #treated = new Map<Treatment, Map<Profile, Profile>>();
  readonly #patterns = new Map<string, Regex>();

  constructor(settings: ProfileSettings) {
    this.#settings = settings;
  }

  isDisabled(type: MappedType): boolean {
    return isObserved(type) && this.#settings.observers[type].aggregation === undefined;
  }

  /** By the receiver's own keys. */
  plain(type: MappedType, name: string): Profile {
    const observer = isObserved(type) ? this.#settings.observers[type] : undefined;
    const explicit = observer?.explicitBuckets.find(({ pattern }) => this.#regexOf(pattern).matcher(name).find());
    return this.#remember(explicit, type, () => ({
      type: statsdTypeOf(type),
      aggregation: explicit
        ? { kind: Kind.EXPLICIT, bounds: explicit.bounds }
        : (observer?.aggregation ?? this.#unobserved(type, this.#settings.counterType)),
    }));
  }

  /** By a rule or the rules' defaults. What they leave open, the receiver's own keys decide. */
  treated(type: MappedType, name: string, treatment: Treatment): Profile {
    const plain = this.plain(type, name);
    const known = this.#treated.get(treatment) ?? new Map<Profile, Profile>();
    this.#treated.set(treatment, known);
    const profile = known.get(plain) ?? {
      type: plain.type,
      aggregation: this.#ownAggregation(type, treatment) ?? plain.aggregation,
      finalName: treatment.style === "statsd_exporter" || undefined,
      // Exporters see a busy series once an interval, so a shorter ttl would restart it from zero at every flush.
      ttlMs: treatment.ttlMs && Math.max(treatment.ttlMs, 2 * this.#settings.intervalMs),
      help: treatment.help,
    };
    known.set(plain, profile);
    return profile;
  }

  #ownAggregation(type: MappedType, { style, observer, gaugeValue }: Treatment): Aggregation | undefined {
    if (isObserved(type)) return observer;
    if (isGauge(type)) return gaugeValue && { kind: Kind.GAUGE, value: gaugeValue };
    return style === "statsd_exporter" ? this.#unobserved(type, "float") : undefined;
  }

  #unobserved(type: MappedType, rounding: Rounding): Aggregation {
    if (isGauge(type)) return { kind: Kind.GAUGE };
    if (type === "set") return { kind: Kind.SET };
    if (type === "updown") return { kind: Kind.UPDOWN };
    const monotonic = this.#settings.monotonicCounters;
    return type === "text_count" ? { kind: Kind.TEXT_COUNTS, monotonic } : { kind: Kind.COUNTER, rounding, monotonic };
  }

  #remember(source: object | undefined, type: MappedType, make: () => Profile): Profile {
    const known = this.#known.get(source)?.get(type);
    if (known !== undefined) return known;
    const profile = make();
    this.#known.set(source, (this.#known.get(source) ?? new Map()).set(type, profile));
    return profile;
  }

  #regexOf(pattern: string): Regex {
    const regex = this.#patterns.get(pattern) ?? compileRegex(pattern);
    this.#patterns.set(pattern, regex);
    return regex;
  }
}
