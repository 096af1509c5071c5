/** Mapping rules as plain data with their defaults filled in, ready to cross to the ingest thread. */
import type { Path } from "../../../config/tree.ts";
import type { Aggregation } from "../aggregate/profile.ts";

/** How statsd_exporter would treat a metric, whether a rule matched it or not. */
export interface Treatment {
  readonly observer: Aggregation;
  readonly ttlMs?: number;
  readonly help?: string;
  readonly scale?: number;
}

export interface Rule extends Treatment {
  readonly match: string;
  readonly isRegex: boolean;
  readonly metricType?: "counter" | "gauge" | "observer";
  readonly drop: boolean;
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
