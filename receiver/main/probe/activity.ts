/** Each metric's rate, from the difference between two snapshots. None is taken or kept unless someone asks. */
import { setTimeout as pause } from "node:timers/promises";
import type { Activity, ActivityQuery, MetricActivity } from "../../../model/probe.ts";
import { COUNTS_PER_METRIC } from "../../worker/aggregate/metric-counts.ts";
import type { KnownMetric } from "../emit/directory.ts";
import type { Session } from "../session.ts";
import { throttled } from "./throttle.ts";

/** Three baselines, five seconds apart, keep the oldest 10 to 15 s back: enough for clients that send every 10 s. */
const BASELINE_GAP_MS = 5000;
const MAX_BASELINES = 3;
const MAX_WINDOW_MS = BASELINE_GAP_MS * (MAX_BASELINES - 1);
const FORGET_MS = 30_000;
const MAX_SNAPSHOT_AGE_MS = 3000;
const RETRY_MS = 100;

interface Snapshot {
  readonly timeMs: number;
  readonly counts: Float64Array;
  /** By id. An id passes to another metric once its own has expired. */
  readonly metrics: readonly (KnownMetric | undefined)[];
}

const ORDERS: Record<ActivityQuery["sort"], (a: MetricActivity, b: MetricActivity) => number> = {
  rate: (a, b) => b.linesPerSecond - a.linesPerSecond || b.lines - a.lines,
  series: (a, b) => b.series - a.series || b.lines - a.lines,
};

function partsOf(metric: KnownMetric): MetricActivity["parts"] {
  const { descriptor, profile, parts } = metric;
  if (parts === undefined && descriptor.statsd?.type === profile.type) return undefined;
  return (parts ?? [metric]).map(({ descriptor: { name, statsd } }) => ({ name, type: statsd?.type ?? "gauge" }));
}

function compare(before: Snapshot, now: Snapshot, { limit, search, alsoFound, sort }: ActivityQuery): Activity {
  const windowMs = now.timeMs - before.timeMs;
  const wanted = search.toLowerCase();
  const found: MetricActivity[] = [];
  let matched = 0;
  now.metrics.forEach((metric, id) => {
    const at = id * COUNTS_PER_METRIC;
    if (metric === undefined || !now.counts[at]) return;
    const { name } = metric.descriptor;
    if (!name.toLowerCase().includes(wanted) && !alsoFound?.has(name)) return;
    const rate = (column: number): number => {
      const earlier = before.metrics[id] === metric ? (before.counts[column] ?? 0) : 0;
      return (Math.max(now.counts[column] - earlier, 0) * 1000) / windowMs;
    };
    matched++;
    found.push({
      name,
      type: metric.profile.type,
      series: now.counts[at],
      lines: now.counts[at + 1],
      estimated: now.counts[at + 2],
      linesPerSecond: rate(at + 1),
      estimatedPerSecond: rate(at + 2),
      parts: partsOf(metric),
    });
    if (found.length > limit * 4) found.sort(ORDERS[sort]).length = limit;
  });
  return { metrics: found.sort(ORDERS[sort]).slice(0, limit), matched, windowMs: Math.round(windowMs) };
}

export class ActivityMeter {
  readonly #snapshot: () => Promise<Snapshot>;
  #baselines: Snapshot[] = [];
  #forgetTimer: NodeJS.Timeout | undefined = undefined;

  constructor(session: Session) {
    this.#snapshot = throttled(MAX_SNAPSHOT_AGE_MS, async () => {
      const counts = await session.thread.call("countMetrics");
      return this.#keep({ timeMs: performance.now(), counts, metrics: [...session.emitter.directory.metrics] });
    });
  }

  async read(query: ActivityQuery): Promise<Activity> {
    const windowMs = Math.min(Math.max(query.minWindowMs, 1), MAX_WINDOW_MS);
    let now = await this.#snapshot();
    const before = this.#baselines[0] ?? now;
    while (now.timeMs - before.timeMs < windowMs) {
      await pause(Math.max(before.timeMs + windowMs - performance.now(), RETRY_MS), undefined, { ref: false });
      now = await this.#snapshot();
    }
    return compare(before, now, query);
  }

  async names(): Promise<string[]> {
    const { metrics, counts } = await this.#snapshot();
    return metrics.flatMap((metric, id) => (metric && counts[id * COUNTS_PER_METRIC] ? metric.descriptor.name : []));
  }

  #keep(snapshot: Snapshot): Snapshot {
    const latest = this.#baselines.at(-1);
    if (latest === undefined || snapshot.timeMs - latest.timeMs >= BASELINE_GAP_MS) {
      this.#baselines = [...this.#baselines, snapshot].slice(-MAX_BASELINES);
    }
    this.#forgetTimer ??= setTimeout(() => this.#baselines.splice(0), FORGET_MS).unref();
    this.#forgetTimer.refresh();
    return snapshot;
  }
}
