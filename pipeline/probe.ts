/** What a receiver shows of its traffic. Nothing here costs ingest anything until it is called. */
import type { StatsdType } from "./model.ts";

/** Counted since the receiver started, except `series`, the number alive now. */
export interface ReceiverTotals {
  readonly accepted: number;
  readonly rejected: number;
  readonly kernelDrops: number;
  readonly series: number;
}

/** `lines` and `estimated` (the lines' sum of 1 / sample rate) grow for as long as the metric has series. */
export interface MetricActivity {
  readonly name: string;
  readonly type: StatsdType;
  readonly series: number;
  readonly lines: number;
  readonly estimated: number;
}

export interface TagCardinality {
  readonly metric: string;
  readonly key: string;
  readonly distinctValues: number;
}

/** Every text is the sender's own, unescaped. */
export interface SeenLine {
  readonly timeMs: number;
  readonly sender: string;
  /** Cut at 1,024 characters. */
  readonly line: string;
  /** Why it was rejected, if it was. */
  readonly reason?: string;
}

export interface Notice {
  readonly timeMs: number;
  readonly sender: string;
  readonly kind: "event" | "service_check";
  /** The event's title or the check's name. */
  readonly title: string;
  readonly text: string;
  /** The event's alert type, or `ok`, `warning`, `critical` or `unknown`. */
  readonly status: string;
}

export interface TapFilter {
  readonly invalidOnly?: boolean;
  /** A glob (`*` and `?`) on the whole metric name as sent. */
  readonly match?: string;
}

export interface ReceiverProbe {
  /** Where the receiver listens, such as `udp://127.0.0.1:8125`. */
  addresses(): readonly string[];
  totals(): Promise<ReceiverTotals>;
  /** The `limit` busiest metrics whose name holds `search`. Takes time in proportion to the number of series. */
  activity(limit: number, search?: string): Promise<readonly MetricActivity[]>;
  /** The tag keys with the most distinct values, among the metrics with the most series. */
  cardinality(limit: number): Promise<readonly TagCardinality[]>;
  /** The latest rejected lines, events and service checks: at most 100 of each list, oldest first. */
  recent(): Promise<{ readonly rejected: readonly SeenLine[]; readonly notices: readonly Notice[] }>;
  /** Streams lines until the returned function is called. `missed` counts lines passed over to keep ingest fast. */
  tap(filter: TapFilter, listener: (lines: readonly SeenLine[], missed: number) => void): () => void;
}
