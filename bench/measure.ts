/** One run: a fresh server, one stretch of traffic, and a check of what came out. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { freePort } from "../test/support/net.ts";
import { spreadOf } from "./figures.ts";
import { peakMiB, residentMiB } from "./machine.ts";
import type { Output, Run, Server, Setting, Totals, Workload } from "./model.ts";
import { type Sent, send } from "./sender.ts";
import { type ServerProcess, startServer } from "./server-process.ts";

const POLL_MS = 250;
const SETTLE_LIMIT_FLUSHES = 15;

export interface Host {
  serverCore: string;
  nodeOptions: string[];
}

/** Waits until the output holds everything, or has stood still for longer than a flush interval. */
async function settledTotals(output: Output, expected: Totals, intervalSeconds: number): Promise<Totals> {
  const same = (a: Totals, b: Totals): boolean => a.counterSum === b.counterSum && a.timerCount === b.timerCount;
  let totals = await output.totals();
  let changed = performance.now();
  let asked = changed;
  const deadline = changed + intervalSeconds * SETTLE_LIMIT_FLUSHES * 1000;
  while (!same(totals, expected) && asked - changed < intervalSeconds * 1250 + 500) {
    if (asked > deadline) throw new Error(`The output never settled: ${JSON.stringify({ totals, expected })}`);
    await pause(POLL_MS);
    asked = performance.now();
    const latest = await output.totals();
    if (!same(latest, totals)) changed = performance.now();
    totals = latest;
  }
  if (totals.counterSum > expected.counterSum || totals.timerCount > expected.timerCount) {
    throw new Error(`The output holds more than was sent: ${JSON.stringify({ totals, expected })}`);
  }
  return totals;
}

function missingShare(seen: number, sent: number): number {
  return sent === 0 ? 0 : Math.max(0, 1 - seen / sent);
}

interface Watched {
  sent: Sent;
  peaks: number[];
  /** The resident memory at moments within the window, and at its end. */
  sizes: number[];
}

async function sendAndWatchMemory(setting: Setting, pid: number): Promise<Watched> {
  const peaks = [peakMiB(pid)];
  const sizes: number[] = [];
  const windowAtMs = performance.now() + setting.workload.warmUpSeconds * 1000;
  const sending = send(setting, pid);
  for (;;) {
    const sent = await Promise.race([sending, pause(500)]);
    peaks.push(peakMiB(pid));
    if (sent || performance.now() >= windowAtMs) sizes.push(residentMiB(pid));
    if (sent) return { sent, peaks, sizes };
  }
}

async function observe(server: ServerProcess, output: Output, setting: Setting): Promise<Run> {
  const { workload } = setting;
  const readySeconds = await server.ready;
  const { sent, peaks, sizes } = await sendAndWatchMemory(setting, server.pid);
  const { warmUp, window } = sent;
  const expected = { counterSum: window.counters, timerCount: warmUp.timers + window.timers };
  const totals = await settledTotals(output, expected, workload.intervalSeconds);

  // Counters tell the window from the warm-up. Timers catch a server that keeps counters and drops the costlier lines.
  const loss = Math.max(
    missingShare(totals.counterSum, window.counters),
    missingShare(totals.timerCount, window.timers),
  );
  const aggregatedLines = Math.round(window.lines * (1 - loss));
  const sentPerSecond = window.messages / window.seconds;
  return {
    workload,
    readySeconds,
    sentPerSecond,
    senderShort: sentPerSecond < 0.99 * workload.messagesPerSecond,
    senderMaxLagMs: window.maxLagMs,
    ownBuffer: sent.ownBuffer,
    aggregatedLines,
    cpuNsPerLine: aggregatedLines && (window.serverCpuSeconds * 1e9) / aggregatedLines,
    cpuShare: workload.flushes && window.serverCpuSeconds / window.seconds,
    loss,
    lossSinceStart: missingShare(totals.timerCount, expected.timerCount),
    usualMiB: spreadOf(sizes).median,
    peakMiB: Math.max(...peaks),
    halfwayPeakMiB: Math.max(...peaks.slice(0, Math.ceil(peaks.length / 2))),
  };
}

export async function measure(server: Server, workload: Workload, { serverCore, nodeOptions }: Host): Promise<Run> {
  const dir = mkdtempSync(join(tmpdir(), "otel-statsd-bench-"));
  const setting = { workload, dir, port: await freePort(), socket: join(dir, "statsd.sock"), nodeOptions };
  const launch = await server.prepare(setting);
  const running = startServer(launch, serverCore);
  try {
    return await observe(running, launch.output, setting);
  } catch (cause) {
    throw new Error(`${cause instanceof Error ? cause.message : cause}\n${running.log()}`, { cause });
  } finally {
    await running.stop();
    launch.output.close();
    rmSync(dir, { recursive: true, force: true });
  }
}
