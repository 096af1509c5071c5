/** Finds a metric's share in what the processors and exporters have dropped. */
import type { Host } from "../../model/component.ts";
import { MAX_AFFECTED_METRICS } from "../../model/component-metrics.ts";
import type { ComponentPlace, DroppedPoints, DryRunStep, PointFlow } from "../../model/pipeline-probe.ts";
import { metricsIn } from "../../model/series-text.ts";
import type { Loss, Points } from "./common/way.ts";
import { explainDrop } from "./drop-reasons.ts";

const RECENT_MS = 10 * 60_000;
const RECENT_FLUSHES = 3;
const METRICS_LISTED = 10;

/** A component that a metric reaches, and what it is called there. */
export interface Visit {
  readonly place: ComponentPlace;
  readonly metrics: readonly { readonly name: string; readonly type: string | undefined }[];
  /** Why a dry run dropped its points there. */
  readonly dropped: readonly string[];
}

export function visitOf({ kind, id, pipeline, taken, dropped }: DryRunStep): Visit {
  const metrics = Array.from(metricsIn(taken), ([{ descriptor }]) => ({
    name: descriptor.name,
    type: descriptor.statsd?.type,
  }));
  return { place: { kind, id, pipeline }, metrics, dropped };
}

export function isSamePlace(a: Partial<Record<keyof ComponentPlace, string>>, b: ComponentPlace): boolean {
  return a.kind === b.kind && a.id === b.id && a.pipeline === b.pipeline;
}

/** The components' counts at one moment. */
export class Losses {
  readonly #flows: readonly PointFlow[];
  readonly #sinceMs: number;

  constructor(host: Host) {
    const intervals = Array.from(host.probes().values(), (probe) => probe.schedule().intervalMs);
    this.#flows = host.pipelines?.flows() ?? [];
    this.#sinceMs = Date.now() - Math.max(RECENT_MS, ...intervals.map((ms) => ms * RECENT_FLUSHES));
  }

  get areRecent(): boolean {
    return this.#flows.some(({ dropped }) => dropped.some(({ timeMs }) => timeMs >= this.#sinceMs));
  }

  pointsOf(component: Parameters<typeof isSamePlace>[0]): Points | undefined {
    const flow = this.#flows.find((known) => isSamePlace(component, known));
    if (flow === undefined) return undefined;
    const dropped = flow.dropped.map(({ metrics, ...drop }) => ({
      ...drop,
      explanation: explainDrop(drop.reason),
      isRecent: drop.timeMs >= this.#sinceMs,
      metrics: [...new Set(metrics.map(({ name }) => name))].slice(0, METRICS_LISTED),
    }));
    return { in: flow.in, out: flow.out, dropped };
  }

  at(visit: Visit): Loss[] {
    const flow = this.#flows.find((known) => isSamePlace(visit.place, known));
    return (flow?.dropped ?? []).flatMap((drop) => {
      const { reason, onPurpose, metrics } = drop;
      const timeMs = lastAffectedMs(visit, drop);
      if (timeMs < this.#sinceMs) return [];
      const component = `${visit.place.kind} ${visit.place.id}`;
      return { component, reason, explanation: explainDrop(reason), onPurpose, timeMs, isCertain: metrics.length > 0 };
    });
  }
}

/** A full list has had to leave metrics out, and then the dry run's verdict stands in for it. */
function lastAffectedMs({ metrics, dropped }: Visit, drop: DroppedPoints): number {
  const listed = drop.metrics.find((affected) =>
    metrics.some(({ name, type }) => name === affected.name && type === (affected.type ?? type)),
  );
  if (listed !== undefined) return listed.timeMs;
  const isLeftOut = drop.metrics.length === MAX_AFFECTED_METRICS && dropped.includes(drop.reason);
  return isLeftOut || (drop.metrics.length === 0 && !drop.onPurpose) ? drop.timeMs : 0;
}
