/** The API's answers on what becomes of points after the receiver. The rules of `api.ts` hold for them. */

export interface DropRow {
  readonly reason: string;
  /** What happened, and the key that would mend it. */
  readonly explanation: string;
  readonly points: number;
  /** The config asks for it, as with a filter. */
  readonly onPurpose: boolean;
  /** Of the latest drop. */
  readonly timeMs: number;
  /** The latest drop was within ten minutes or three flushes, whichever is longer. */
  readonly isRecent: boolean;
  /** The metrics affected last, by their names at the component. Empty where whole batches or requests are lost. */
  readonly metrics: readonly string[];
}

export interface Points {
  readonly in: number;
  readonly out: number;
  readonly dropped: readonly DropRow[];
}

/** A recent drop of a metric's points. */
export interface Loss extends Pick<DropRow, "reason" | "explanation" | "onPurpose" | "timeMs"> {
  readonly component: string;
  /** False where the component lost whole requests, which may or may not have held this metric. */
  readonly isCertain: boolean;
}

export interface WayStep {
  readonly kind: "processor" | "exporter";
  readonly id: string;
  /** Of its section in the config, as `file:line:column`. */
  readonly position?: string;
  /** What it would do with the metric's listed series now. */
  readonly verdict: "passes" | "changes" | "drops_some" | "drops" | "exports" | "fails";
  /** What it would pass on or export. */
  readonly series: readonly { readonly name: string; readonly labels: string }[];
  /** Why it would drop points. */
  readonly reasons: readonly Pick<DropRow, "reason" | "explanation" | "onPurpose">[];
  /** What it has really dropped. */
  readonly losses: readonly Loss[];
  /** What is wrong with the component as a whole. */
  readonly problems: readonly string[];
}

export interface SeriesRow {
  readonly name: string;
  readonly labels: string;
  readonly unit: string;
  /** Of the last flush that was read. With `count`, it is the mean of that many samples. */
  readonly value?: number;
  readonly count?: number;
}

export interface Way {
  readonly receiver: string;
  readonly name: string;
  readonly type: string;
  readonly unit: string;
  readonly aggregation: string;
  readonly sentAs: readonly string[];
  readonly hasMoreSentNames: boolean;
  readonly rules: readonly string[];
  /** Tags that the receiver removes, limits that the metric has met, and what had to be assumed. */
  readonly notes: readonly string[];
  readonly seriesCount: number;
  /** The first of them. */
  readonly series: readonly SeriesRow[];
  readonly pipelines: readonly { readonly id: string; readonly steps: readonly WayStep[] }[];
}

/** What a receiver would do with lines of a name, for the `types` that share this verdict, or for all if it is empty. */
export interface NameVerdictRow {
  readonly receiver: string;
  readonly types: readonly string[];
  readonly rule?: string;
  readonly metric?: string;
  readonly reason?: string;
  readonly explanation?: string;
}
