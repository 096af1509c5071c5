/** The API's answers, gathered from every receiver. */

import { VERSION } from "../../config/package.ts";
import type { Host } from "../../model/component.ts";
import type { ActivityQuery, ReceiverProbe } from "../../model/probe.ts";
import type { MetricRow, Metrics, Recent, Status, Tags } from "./common/api.ts";
import type { InspectState } from "./state.ts";

const MAX_TAGS = 20;
const MAX_RECENT = 100;
/** The first rows of a list are the ones that someone is about to open. */
const ROWS_RECORDED = 50;

function askEach<Answer>(
  host: Host,
  ask: (probe: ReceiverProbe, receiver: string) => Promise<Answer>,
): Promise<Answer[]> {
  return Promise.all(Array.from(host.probes(), ([receiver, probe]) => ask(probe, receiver)));
}

function from<Row>(receiver: string, rows: readonly Row[]): (Row & { receiver: string })[] {
  return rows.map((row) => ({ receiver, ...row }));
}

export async function statusOf({ host, traffic }: InspectState): Promise<Status> {
  const { state, startedAtMs, reloadError, pipelines, components } = host.status();
  const isDegraded = reloadError !== undefined || components.some((component) => component.state === "degraded");
  return {
    version: VERSION,
    state: state !== "running" ? state : isDegraded ? "degraded" : "ok",
    timeMs: Date.now(),
    startedAtMs,
    reloadError,
    traffic: traffic.samples.at(-1),
    receivers: await askEach(host, async (probe, id) => ({
      id,
      addresses: probe.addresses(),
      ...probe.schedule(),
      ...(await probe.totals()),
    })),
    pipelines: pipelines.map(({ id, receivers, processors, exporters }) => ({ id, receivers, processors, exporters })),
    components,
  };
}

export async function metricsOf({ host, history }: InspectState, query: ActivityQuery): Promise<Metrics> {
  const parts = await askEach(host, async (probe, receiver) => ({ receiver, ...(await probe.activity(query)) }));
  const size = (row: MetricRow): number => (query.sort === "series" ? row.series : row.linesPerSecond);
  const metrics = parts
    .flatMap((part) => from(part.receiver, part.metrics))
    .map(({ estimated, ...row }) => row)
    .sort((a, b) => size(b) - size(a))
    .slice(0, query.limit);
  history.want(metrics.slice(0, ROWS_RECORDED).map(({ name }) => name));
  return {
    metrics,
    matched: parts.reduce((sum, { matched }) => sum + matched, 0),
    windowMs: Math.max(0, ...parts.map(({ windowMs }) => windowMs)),
  };
}

export async function tagsOf(host: Host): Promise<Tags> {
  const parts = await askEach(host, async (probe, receiver) => from(receiver, await probe.cardinality()));
  return {
    tags: parts
      .flat()
      .sort((a, b) => b.distinctValues - a.distinctValues)
      .slice(0, MAX_TAGS),
  };
}

function newestFirst<Row extends { readonly timeMs: number }>(rows: Row[]): Row[] {
  return rows
    .sort((a, b) => a.timeMs - b.timeMs)
    .slice(-MAX_RECENT)
    .reverse();
}

export async function recentOf(host: Host): Promise<Recent> {
  const parts = await askEach(host, async (probe, receiver) => ({ receiver, ...(await probe.recent()) }));
  return {
    rejected: newestFirst(parts.flatMap(({ receiver, rejected }) => from(receiver, rejected))),
    notices: newestFirst(parts.flatMap(({ receiver, notices }) => from(receiver, notices))),
  };
}
