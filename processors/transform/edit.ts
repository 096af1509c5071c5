/** What an editor makes of its arguments. */
import type { Metric } from "../../model/metrics.ts";
import type { Signature } from "../ottl/converters.ts";
import type { Path } from "../ottl/paths.ts";
import type { Identity, Subject } from "../ottl/subject.ts";
import type { Deletion } from "../shared/deletion.ts";
import type { Aggregation } from "../shared/merged-metric.ts";

/** Work on a metric's points. It is decided once for the metric, and done at every flush. */
export interface Effect {
  points(metric: Metric): Metric;
  /** The points make a further metric with this identity, and the first metric keeps its own. */
  readonly derived?: Pick<Identity, "descriptor" | "kind">;
}

export interface Edit {
  /** Changes nothing if it throws. */
  run(subject: Subject): Effect | undefined;
  /** The path that it writes. An editor without one works on a whole metric, and needs the metric context. */
  readonly target?: Path;
  /** Whether it treats each entry of its target by itself, so that no attribute depends on another. */
  readonly isEntryWise?: boolean;
  /** What it does to points' attributes besides reading the paths in its arguments. */
  readonly deletion?: Deletion;
  /** Set where merging series before it can give another result than merging them after it. */
  readonly mergeOrder?: Deletion;
  /** Whether its effect is a further metric. */
  readonly derives?: boolean;
  /** After its effect, identical points are aggregated in this way. */
  readonly aggregation?: Aggregation;
}

export type Editor = Signature<Edit>;
