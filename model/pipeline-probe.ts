/** What the pipelines show of the points that pass through them. */
import type { CostReport } from "./cost.ts";
import type { Batch, StatsdType } from "./metrics.ts";

/** A processor has one instance in each pipeline that lists it, and an exporter has one in all. */
export interface ComponentPlace {
  readonly kind: "processor" | "exporter";
  readonly id: string;
  readonly pipeline?: string;
}

export interface DroppedPoints {
  readonly reason: string;
  readonly points: number;
  /** The config asks for it, as with a filter. */
  readonly onPurpose: boolean;
  /** Of the latest drop. */
  readonly timeMs: number;
  /** The latest first, by the names that they have at this component. Empty where whole batches or requests are lost. */
  readonly metrics: readonly { readonly name: string; readonly type?: StatsdType; readonly timeMs: number }[];
}

/** Counted since the component first started. Reloads do not reset it. */
export interface PointFlow extends ComponentPlace {
  readonly in: number;
  /** Passed on by a processor, or delivered by an exporter. */
  readonly out: number;
  readonly dropped: readonly DroppedPoints[];
}

export interface ExportedSeries {
  readonly name: string;
  /** As the backend writes them after the name, or empty. */
  readonly labels: string;
  /** Further names that the series' values go by, such as a histogram's `_bucket`. */
  readonly aliases?: readonly string[];
}

export interface ExportedNames {
  readonly series: readonly ExportedSeries[];
  /** The reasons for which points would be dropped. */
  readonly dropped: readonly string[];
}

/** What one component would do with a batch. */
export interface DryRunStep extends ComponentPlace, ExportedNames {
  readonly taken: Batch;
  readonly verdict: "passes" | "changes" | "drops_some" | "drops" | "exports" | "fails";
  /** What it threw. */
  readonly error?: string;
}

/** For each of the receiver's pipelines, the steps up to the one that drops the last point. Calls must not overlap. */
export type DryRun = (receiverId: string, batch: Batch) => Promise<{ id: string; steps: DryRunStep[] }[]>;

export interface PipelineProbe {
  flows(): PointFlow[];
  /** By exporter, for those that have one. */
  costs(): Map<string, CostReport>;
  /** Tries batches on the running config. Nothing is sent or counted. */
  startDryRun(): Promise<DryRun>;
  /** Gives `file:line:column` of a key in the running config. */
  locate(path: readonly (string | number)[]): string | undefined;
}
