/** The API's answers, gathered from every receiver. */

import { VERSION } from "../../config/package.ts";
import type { Host } from "../../model/component.ts";
import { MEMORY_USES, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import type { ActivityQuery, ReceiverProbe } from "../../model/probe.ts";
import { memoryLimit } from "../../pipeline/memory/limit.ts";
import type { Memory, MetricRow, Metrics, Recent, Status, Tags } from "./common/api.ts";
import { Losses } from "./losses.ts";
import { withPod } from "./senders.ts";
import type { InspectState } from "./state.ts";

const MAX_TAGS = 20;
const MAX_RECENT = 100;
/** The first rows of a list are the ones that someone is about to open. */
const ROWS_RECORDED = 50;
const NAMES_RECORDED = 150;
/** A search that is repeated, as the page's is, goes on where the last one stopped. */
const DRY_RUNS_PER_SEARCH = 1000;

function askEach<Answer>(
  host: Host,
  ask: (probe: ReceiverProbe, receiver: string) => Promise<Answer>,
): Promise<Answer[]> {
  return Promise.all(Array.from(host.probes(), ([receiver, probe]) => ask(probe, receiver)));
}

function from<Row>(receiver: string, rows: readonly Row[]): (Row & { receiver: string })[] {
  return rows.map((row) => ({ receiver, ...row }));
}

function memoryOf(): Memory {
  const { bytes: budgetBytes, source } = memoryLimit();
  const held = MEMORY_USES.map((use): [string, number] => [use, memoryBudget.bytesOf(use)]);
  const claimed = memoryBudget.claimedBytes();
  const reserved = Math.max(claimed - held.reduce((sum, [, bytes]) => sum + bytes, 0), 0);
  const uses = { runtime: RUNTIME_BYTES, ...Object.fromEntries(held), reserved };
  return { budgetBytes, source, claimedBytes: RUNTIME_BYTES + claimed, residentBytes: process.memoryUsage.rss(), uses };
}

export async function statusOf({ host, traffic }: InspectState): Promise<Status> {
  const { state, startedAtMs, reloadError, pipelines, components } = host.status();
  const isDegraded = reloadError !== undefined || components.some((component) => component.state === "degraded");
  const [losses, costs] = [new Losses(host), host.pipelines?.costs()];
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
    components: components.map((component) => ({
      ...component,
      points: losses.pointsOf(component),
      cost: component.kind === "exporter" ? costs?.get(component.id) : undefined,
    })),
    memory: memoryOf(),
  };
}

/** The metrics that the text is a whole sent name of, or a part of a name that they have after the receiver. */
async function alsoFound(state: InspectState, probe: ReceiverProbe, receiver: string, text: string): Promise<string[]> {
  if (text === "") return [];
  const exported = await state.names.search(receiver, probe, { text, isWhole: false, maxDryRuns: DRY_RUNS_PER_SEARCH });
  return [...exported, ...(await probe.verdictsOn(text)).flatMap(({ metric }) => metric ?? [])];
}

async function withLosses({ host, names }: InspectState, rows: readonly MetricRow[]): Promise<readonly MetricRow[]> {
  const losses = new Losses(host);
  if (!losses.areRecent) return rows;
  const asked = await askEach(host, async (probe, receiver) => {
    const own = rows.filter((row) => row.receiver === receiver).map(({ name }) => name);
    return [receiver, await names.visitsOf(receiver, probe, own)] as const;
  });
  const entries = new Map(asked);
  return rows.map((row) => {
    const visits = entries.get(row.receiver)?.get(row.name)?.visits.get(row.type) ?? [];
    const own = visits.flatMap((visit) => losses.at(visit));
    return own.length > 0 ? { ...row, losses: own } : row;
  });
}

export async function metricsOf(state: InspectState, query: ActivityQuery): Promise<Metrics> {
  const { host, history } = state;
  const parts = await askEach(host, async (probe, receiver) => {
    const found = new Set(await alsoFound(state, probe, receiver, query.search));
    return { receiver, ...(await probe.activity({ ...query, alsoFound: found })) };
  });
  const size = (row: MetricRow): number => (query.sort === "series" ? row.series : row.linesPerSecond);
  const metrics = parts
    .flatMap((part) => from(part.receiver, part.metrics))
    .map(({ estimated, ...row }) => row)
    .sort((a, b) => size(b) - size(a))
    .slice(0, query.limit);
  const flushed = metrics.slice(0, ROWS_RECORDED).flatMap((row) => row.parts ?? [row]);
  history.want(flushed.slice(0, NAMES_RECORDED).map(({ name }) => name));
  return {
    metrics: await withLosses(state, metrics),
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
    rejected: newestFirst(parts.flatMap(({ receiver, rejected }) => from(receiver, rejected))).map(withPod),
    dropped: newestFirst(parts.flatMap(({ receiver, dropped }) => from(receiver, dropped))).map(withPod),
    notices: newestFirst(parts.flatMap(({ receiver, notices }) => from(receiver, notices))).map(withPod),
  };
}
