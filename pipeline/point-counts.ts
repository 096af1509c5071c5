/** One processor's or exporter's points: in, out, and dropped by reason with the metrics that were affected last. */
import { type AffectedMetric, MAX_AFFECTED_METRICS } from "../model/component-metrics.ts";
import { MemoryClaim } from "../model/memory.ts";
import type { StatsdType } from "../model/metrics.ts";
import type { PointFlow } from "../model/pipeline-probe.ts";
import { INTENDED_DROPS, type MetricScope } from "../telemetry/metric-registry.ts";

/** Reasons come from code and not from input, so this only guards against a plugin that invents them. */
const MAX_REASONS = 32;
const AFFECTED_BYTES = 160;
const DELIVERED = "otelcol_exporter_sent_metric_points";

interface Affected {
  readonly name: string;
  readonly type: StatsdType | undefined;
  timeMs: number;
}

interface Drops {
  points: number;
  timeMs: number;
  /** The one that was first affected longest ago comes first. */
  readonly metrics: Map<string, Affected>;
  /** The time at which the list last took new metrics, and how many it took then. */
  admittedMs: number;
  admitted: number;
}

/** A flush that drops a point of every metric replaces the list once, and not once for each 256 of them. */
const ADMISSION_WINDOW_MS = 1000;

export class PointCounts {
  in = 0;
  /** Undefined for an exporter that does not count what it delivers. */
  out: number | undefined = undefined;
  readonly #drops = new Map<string, Drops>();
  readonly #memory = new MemoryClaim("other");

  /** The same scope, whose deliveries and drops are also counted here. */
  watch(scope: MetricScope): MetricScope {
    return {
      ...scope,
      counter: (name, description) => {
        const counter = scope.counter(name, description);
        if (name !== DELIVERED) return counter;
        this.out ??= 0;
        return {
          add: (points, labels) => {
            counter.add(points, labels);
            this.passedOn(points);
          },
        };
      },
      dropped: (points, reason, metrics) => {
        scope.dropped(points, reason);
        if (points > 0 && Number.isFinite(points)) this.#drop(points, reason, metrics ?? []);
      },
    };
  }

  passedOn(points: number): void {
    if (points >= 0 && Number.isFinite(points)) this.out = (this.out ?? 0) + points;
  }

  read(): Pick<PointFlow, "in" | "out" | "dropped"> {
    const dropped = Array.from(this.#drops, ([reason, { points, timeMs, metrics }]) => ({
      reason,
      points,
      onPurpose: INTENDED_DROPS.has(reason),
      timeMs,
      metrics: [...metrics.values()].reverse().sort((a, b) => b.timeMs - a.timeMs),
    }));
    const undropped = Math.max(this.in - dropped.reduce((sum, { points }) => sum + points, 0), 0);
    return { in: this.in, out: this.out ?? undropped, dropped };
  }

  #drop(points: number, reason: string, metrics: readonly AffectedMetric[]): void {
    if (!this.#drops.has(reason) && this.#drops.size === MAX_REASONS) return;
    const timeMs = Date.now();
    const drops = this.#drops.get(reason) ?? { points: 0, timeMs, metrics: new Map(), admittedMs: 0, admitted: 0 };
    this.#drops.set(reason, drops);
    drops.points += points;
    drops.timeMs = timeMs;
    if (Math.abs(timeMs - drops.admittedMs) >= ADMISSION_WINDOW_MS) [drops.admittedMs, drops.admitted] = [timeMs, 0];
    for (const metric of metrics) {
      if (drops.admitted === MAX_AFFECTED_METRICS) return;
      this.#note(drops, metric);
    }
  }

  #note(drops: Drops, { name, statsd }: AffectedMetric): void {
    const key = `${statsd?.type}\n${name}`;
    const known = drops.metrics.get(key);
    if (known !== undefined) {
      known.timeMs = drops.timeMs;
      return;
    }
    if (drops.metrics.size === MAX_AFFECTED_METRICS) {
      const [oldest] = drops.metrics.keys();
      drops.metrics.delete(oldest);
      this.#memory.subtract(bytesOf(oldest));
    }
    if (!this.#memory.tryAdd(bytesOf(key))) return;
    drops.metrics.set(key, { name, type: statsd?.type, timeMs: drops.timeMs });
    drops.admitted++;
  }
}

function bytesOf(key: string): number {
  return AFFECTED_BYTES + 2 * key.length;
}
