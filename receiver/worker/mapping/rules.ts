/** Mapping rules as plain data with their defaults filled in, ready to cross to the ingest thread. */
import type { Path } from "../../../config/tree.ts";
import type { Aggregation, GaugeValue } from "../aggregate/profile.ts";

/** What is done to a metric: by its rule, or by the defaults under `unmapped: statsd_exporter`. */
export interface Treatment {
  /** `statsd_exporter` escapes names, turns timers into seconds and keeps counters' fractions. `otel` does none of that. */
  readonly style: "statsd_exporter" | "otel";
  /** Undefined leaves it to `timer_histogram_mapping`. */
  readonly observer: Aggregation | undefined;
  readonly as?: "counter" | "gauge" | "cumulative" | "updown";
  /** Undefined is the last value. */
  readonly gaugeValue?: GaugeValue;
  readonly unit?: string;
  readonly ttlMs?: number;
  readonly help?: string;
  readonly scale?: number;
}

export interface Rule extends Treatment {
  readonly match: string;
  readonly isRegex: boolean;
  readonly metricType?: "counter" | "gauge" | "observer";
  readonly drop: boolean;
  /** Empty keeps the name as sent. */
  readonly name: string;
  readonly labels: readonly (readonly [key: string, template: string])[];
  readonly honorLabels: boolean;
  /** Where the rule is written, for `explain`: its position in the file, or its path in the receiver's section. */
  readonly origin: string | Path;
}

export interface RuleSet {
  readonly rules: readonly Rule[];
  readonly literalsFirst: boolean;
  readonly defaults: Treatment;
}
