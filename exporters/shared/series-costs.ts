/**
 * What one series costs each exporter, in bytes: a fixed part, and a multiple of the length of its name and tags.
 * `npm run bench -- --memory` shows whether they still hold the process to its budget.
 */
import type { SeriesCost } from "../../model/memory.ts";

/** Running totals for a scrape or for remote write. The text is the series' labels. */
export const PROMETHEUS_TOTALS = { number: [320, 1.25], distribution: [720, 1.25] } as const;

export const SERIES_COSTS = {
  /** Uncompressed protobuf, with a few dozen buckets. */
  otlp: { queued: { number: [40, 1], distribution: [200, 1] } },
  /** A document repeats the tags' names for each dimension set. A cumulative point needs its predecessor. */
  awsemf: {
    queued: { number: [300, 1.1], distribution: [500, 1.1] },
    keptIfCumulative: { number: [330, 1], distribution: [850, 1] },
  },
  /** A timer is about ten lines. Etsy's layout also holds an interval's series until its end. */
  carbon: { queued: { number: [200, 3], distribution: [600, 11] } },
  prometheus: { kept: PROMETHEUS_TOTALS },
  /** Snappy removes most of what a histogram's series repeat. */
  remoteWrite: { kept: PROMETHEUS_TOTALS, queued: { number: [40, 1], distribution: [300, 2] } },
} as const satisfies Record<string, SeriesCost>;
