import { compileRegex, type Regex } from "../../../config/regex.ts";
import type { StatsdType } from "../../../model/metrics.ts";
import { type Aggregation, Kind, type Profile, type Rounding } from "../aggregate/profile.ts";
import type { SampleType } from "../parse/parsed-line.ts";
import type { Treatment } from "./rules.ts";

export type ObservedType = "timing" | "histogram" | "distribution";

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

export function isObserved(type: SampleType): type is ObservedType {
  return type === "timing" || type === "histogram" || type === "distribution";
}

export function statsdTypeOf(type: SampleType): StatsdType {
  return type === "cumulative" || type === "text_count" ? "counter" : type;
}

/** Chooses how a metric is aggregated. Equal choices give the same object. */
export class Profiles {
  readonly #settings: ProfileSettings;
  readonly #known = new Map<object | undefined, Map<SampleType, Profile>>();
  readonly #patterns = new Map<string, Regex>();

  constructor(settings: ProfileSettings) {
    this.#settings = settings;
  }

  isDisabled(type: SampleType): boolean {
    return isObserved(type) && this.#settings.observers[type].aggregation === undefined;
  }

  /** By the receiver's own keys. */
  plain(type: SampleType, name: string): Profile {
    const observer = isObserved(type) ? this.#settings.observers[type] : undefined;
    const explicit = observer?.explicitBuckets.find(({ pattern }) => this.#regexOf(pattern).matcher(name).find());
    return this.#remember(explicit, type, () => ({
      type: statsdTypeOf(type),
      aggregation: explicit
        ? { kind: Kind.EXPLICIT, bounds: explicit.bounds }
        : (observer?.aggregation ?? this.#unobserved(type, this.#settings.counterType)),
    }));
  }

  /** As statsd_exporter does it, whose counters keep their fractions. */
  treated(type: SampleType, treatment: Treatment): Profile {
    return this.#remember(treatment, type, () => ({
      type: statsdTypeOf(type),
      aggregation: isObserved(type) ? treatment.observer : this.#unobserved(type, "float"),
      finalName: true,
      // Exporters see a busy series once an interval, so a shorter ttl would restart it from zero at every flush.
      ttlMs: treatment.ttlMs && Math.max(treatment.ttlMs, 2 * this.#settings.intervalMs),
      help: treatment.help,
    }));
  }

  #unobserved(type: SampleType, rounding: Rounding): Aggregation {
    if (type === "gauge") return { kind: Kind.GAUGE };
    if (type === "set") return { kind: Kind.SET };
    const monotonic = this.#settings.monotonicCounters;
    return type === "text_count" ? { kind: Kind.TEXT_COUNTS, monotonic } : { kind: Kind.COUNTER, rounding, monotonic };
  }

  #remember(source: object | undefined, type: SampleType, make: () => Profile): Profile {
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
