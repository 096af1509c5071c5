/** What a backend that charges for each metric will bill, as its exporter estimates it over the last hour. */
export interface CostReport {
  /** Distinct billed metrics. */
  readonly billedMetrics: number;
  /** The bytes that the backend bills as logs. */
  readonly logBytes: number;
  /** The metric names that cause most billed metrics, largest first. */
  readonly metrics: readonly CostShare[];
  /** The tags that most billed metrics have as a dimension, largest first. One billed metric may count for several. */
  readonly tags: readonly CostShare[];
  /** What a month of such hours would cost, in the currency of the user's prices. Absent when there are none. */
  readonly monthlyCost?: number;
}

export interface CostShare {
  readonly name: string;
  readonly billedMetrics: number;
}
