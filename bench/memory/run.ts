/** Floods the agent under a memory budget, and checks its peak and its counters' totals. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { stringify } from "yaml";
import { freePort } from "../../test/support/net.ts";
import { peakMiB } from "../machine.ts";
import type { Host } from "../measure.ts";
import { startServer } from "../server-process.ts";
import { COMMAND, DUMMY_AWS } from "../servers/agent.ts";
import { READY_TEXT } from "../servers/collector-config.ts";
import { BACKENDS, type Backend, type ExporterName } from "./backends.ts";
import { FLOODS, type Flood, type FloodName, openStalledClients, sendFlood } from "./floods.ts";

const MIB = 2 ** 20;
const INTERVAL_SECONDS = 4;
const ALLOWED_PEAK = 1.1;
const DRAIN_LIMIT_MS = 60_000;
/** With the 50 MiB that `limit_mib` leaves for the runtime, the budget is 256 MiB. */
const LIMITER = { memory_limiter: { check_interval: "1s", limit_mib: 206 } };
const NO_SERIES_LIMITS = { max_series: 10_000_000, max_series_per_metric: 10_000_000 };

export interface MemoryRun {
  flood: FloodName;
  exporter: ExporterName;
  isDown: boolean;
  budgetMiB: number;
  peakMiB: number;
  series: number;
  droppedPoints: number;
  /** What the counters' total at the backend lacks. */
  missing: number;
}

async function ownMetrics(port: number): Promise<(name: string) => number> {
  const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split("\n");
  return (name) =>
    lines
      .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
      .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" ") + 1)), 0);
}

/** Waits until an interval has passed in which no point left the receiver, or with `isDelivered`, waited in a queue. */
async function settle(metricsPort: number, isDelivered: boolean): Promise<void> {
  const deadline = performance.now() + DRAIN_LIMIT_MS;
  for (let before = -1; performance.now() < deadline; await pause(INTERVAL_SECONDS * 1100)) {
    const own = await ownMetrics(metricsPort);
    const points = own("otelcol_receiver_accepted_metric_points");
    if (points === before && (!isDelivered || own("otelcol_exporter_queue_size") === 0)) return;
    before = points;
  }
  throw new Error("The agent's output never settled");
}

function configOf(flood: Flood, exporters: Record<string, object>, port: number, metricsPort: number): object {
  const listen = { transport: "tcp", endpoint: `127.0.0.1:${port}`, aggregation_interval: `${INTERVAL_SECONDS}s` };
  const processors = { ...(flood.heapLimit === undefined && LIMITER), ...flood.processors };
  const pipeline = { receivers: ["statsd"], processors: Object.keys(processors), exporters: Object.keys(exporters) };
  const readers = [{ pull: { exporter: { prometheus: { host: "127.0.0.1", port: metricsPort } } } }];
  return {
    receivers: { statsd: { ...listen, ...NO_SERIES_LIMITS, ...flood.statsd } },
    processors,
    exporters,
    service: { pipelines: { metrics: pipeline }, telemetry: { metrics: { readers } } },
  };
}

async function runFlood(name: FloodName, exporter: ExporterName, isDown: boolean, host: Host): Promise<MemoryRun> {
  const flood: Flood = FLOODS[name];
  const dir = mkdtempSync(join(tmpdir(), "otel-statsd-bench-"));
  const [port, metricsPort, file] = [await freePort(), await freePort(), join(dir, "config.yaml")];
  const { config, output, comeUp }: Backend = await BACKENDS[exporter](dir, INTERVAL_SECONDS);
  writeFileSync(file, stringify(configOf(flood, { [exporter]: config }, port, metricsPort)));
  const heap = flood.heapLimit === undefined ? [] : [`--max-old-space-size=${flood.heapLimit}`];
  const command = [process.execPath, ...heap, ...host.nodeOptions, COMMAND, "--config", file];
  const agent = startServer(
    { command, env: DUMMY_AWS, readyText: READY_TEXT, output, graceful: true },
    host.serverCore,
  );
  try {
    if (!isDown) await comeUp?.();
    await agent.ready;
    const stalled = await openStalledClients(port, flood.stalledClients ?? 0);
    const sent = await sendFlood(port, flood);
    await settle(metricsPort, !isDown);
    if (isDown) await comeUp?.().then(() => settle(metricsPort, true));
    const scraped = exporter === "prometheus" ? await output.totals() : undefined;
    const own = await ownMetrics(metricsPort);
    const measured = {
      budgetMiB: own("otel_statsd_memory_budget_bytes") / MIB,
      peakMiB: peakMiB(agent.pid),
      series: own("otel_statsd_series"),
      droppedPoints: own("otel_statsd_dropped_points"),
    };
    for (const socket of stalled) socket.resetAndDestroy();
    await agent.stop();
    return {
      flood: name,
      exporter,
      isDown,
      ...measured,
      missing: sent - (scraped ?? (await output.totals())).counterSum,
    };
  } catch (cause) {
    throw new Error(`${name}, ${exporter}: ${cause instanceof Error ? cause.message : cause}\n${agent.log()}`, {
      cause,
    });
  } finally {
    await agent.stop();
    output.close();
    rmSync(dir, { recursive: true, force: true });
  }
}

export function isWithinTarget({ peakMiB, budgetMiB, missing }: MemoryRun): boolean {
  return peakMiB <= budgetMiB * ALLOWED_PEAK && missing === 0;
}

const HEADER = [
  "Traffic",
  "Exporter",
  "Backend",
  "Budget, MiB",
  "Peak, MiB",
  "Series",
  "Points dropped",
  "Missing from the total",
  "Target",
];

function rowOf(run: MemoryRun): string {
  const sizes = [run.budgetMiB, run.peakMiB, run.series, run.droppedPoints, run.missing].map(Math.round);
  const cells = [FLOODS[run.flood].title, run.exporter, run.isDown ? "down" : "up", ...sizes];
  return `| ${[...cells, isWithinTarget(run) ? "met" : "MISSED"].join(" | ")} |`;
}

/** Prints a table, a row at a time. A run mostly waits for flushes, and its peak does not depend on the others. */
export async function runFloods(floods: FloodName[], exporters: ExporterName[], host: Host): Promise<MemoryRun[]> {
  console.log(`| ${HEADER.join(" | ")} |\n|${" --- |".repeat(HEADER.length)}`);
  const runs: MemoryRun[] = [];
  for (const flood of floods) {
    for (const exporter of exporters) {
      const states = exporter === "prometheus" || exporter === "file" ? [false] : [false, true];
      const pair = await Promise.all(states.map((isDown) => runFlood(flood, exporter, isDown, host)));
      for (const run of pair) console.log(rowOf(run));
      runs.push(...pair);
    }
  }
  return runs;
}
