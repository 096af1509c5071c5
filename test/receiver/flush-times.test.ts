import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { countPoints } from "../../model/metrics.ts";
import { toEpochMs } from "../../model/time.ts";
import { factory } from "../../receiver/factory.ts";
import { Intervals } from "../../receiver/main/emit/intervals.ts";
import { FlushTimer } from "../../receiver/main/flush-timer.ts";
import { startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { startComponent } from "../support/context.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { connectTo, write } from "./running.ts";

const HOUR = 3_600_000;
const T0 = 500_000 * HOUR;

/** Flushes every ten seconds from `T0` + 3 s on. `windows` has their bounds in ms after `T0`. */
function flushing(aligned) {
  vi.useFakeTimers({ now: T0 + 3000, toFake: ["Date", "performance", "setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const intervals = new Intervals();
  const run = { windows: [], steps: [], delayMs: 0, setClock: (byMs) => vi.setSystemTime(Date.now() + byMs) };
  const flush = async (gridMs) => {
    if (run.delayMs > 0) await new Promise((done) => setTimeout(done, run.delayMs));
    run.steps.push(intervals.close(gridMs));
    run.windows.push([intervals.start, intervals.end].map((time) => toEpochMs(time) - T0));
  };
  new FlushTimer({ flush, late() {} }).run(10_000, aligned);
  return run;
}

const pass = vi.advanceTimersByTimeAsync;

describe("align_flushes", () => {
  test("intervals end on multiples, when a flush is late and when it misses one", async () => {
    const run = flushing(true);
    await pass(7000);
    run.delayMs = 4000;
    await pass(14_000);
    run.delayMs = 13_000;
    await pass(19_000);
    run.delayMs = 0;
    await pass(7000);
    expect(run.windows.flat()).toEqual([3000, 10_000, 10_000, 20_000, 20_000, 40_000, 40_000, 50_000]);
  });

  test("a timer that fires before the clock reaches the multiple waits for it", async () => {
    const run = flushing(true);
    run.setClock(-300);
    await pass(7299);
    expect(run.windows).toEqual([]);
    await pass(1);
    expect(run.windows).toEqual([[3000, 10_000]]);
  });

  test("OTLP, both Graphite layouts and remote write carry the multiples", async () => {
    const [path, graphite, backend] = [join(tempDir(), "points"), await startGraphite(), await startWriteBackend()];
    const agent = await startAgent({
      statsd: { aggregation_interval: "2s", align_flushes: true },
      exporters: {
        file: { path },
        carbon: { endpoint: graphite.endpoint },
        "carbon/etsy": { endpoint: graphite.endpoint, layout: "etsy" },
        prometheusremotewrite: { endpoint: backend.url, disable_scope_info: true },
      },
    });
    await agent.send("level:4|g");
    await waitFor(() => readOtlpFile(path).length && backend.series.size && Object.keys(graphite.values()).length > 2);
    const endMs = Number(readOtlpFile(path)[0].timeNs / 1_000_000n);
    expect(endMs % 2000).toBe(0);
    expect(graphite.lines.map(({ seconds }) => seconds % 2)).toEqual([0, 0, 0]);
    expect(backend.series.get("level")[0].timeMs).toBe(endMs);
  });
});

describe("when the clock is set", () => {
  test.each([3 * HOUR, -3 * HOUR])("by %i ms and back, each interval keeps its length", async (stepMs) => {
    const run = flushing(false);
    for (const byMs of [stepMs, -stepMs, 0]) {
      run.setClock(byMs);
      await pass(10_000);
    }
    expect(run.steps).toEqual([stepMs, -stepMs, 0]);
    expect(run.windows.flat()).toEqual([stepMs + 3000, stepMs + 13_000, 13_000, 23_000, 23_000, 33_000]);
  });

  test("aligned intervals move to the new clock's multiples", async () => {
    const run = flushing(true);
    run.setClock(-HOUR + 4000);
    await pass(13_000);
    expect(run.windows.flat().map((ms) => ms + HOUR)).toEqual([0, 10_000, 10_000, 20_000]);
  });

  test("back by a little, intervals still follow each other", async () => {
    const run = flushing(false);
    run.setClock(-500);
    await pass(20_000);
    expect([run.steps, run.windows.flat()]).toEqual([
      [0, 0],
      [3000, 12_500, 12_500, 22_500],
    ]);
  });
});

test.each([false, true])("a last flush counts what the deadline cut off (whole flush: %s)", async (needsWholeFlush) => {
  const [port, series] = [await freePort(), 9000];
  const config = { endpoint: `127.0.0.1:${port}`, transport: "tcp", aggregation_interval: "1h" };
  const { component, context, dropped, logs } = await startComponent(factory, config);
  const socket = await connectTo({ port });
  const send = async (lines) => {
    const { accepted } = await component.probe.totals();
    await write(socket, `${lines.join("\n")}\n`);
    await waitFor(async () => (await component.probe.totals()).accepted === accepted + lines.length);
  };
  let consumed = 0;
  const consume = (batch) => {
    consumed += countPoints(batch);
    return new Promise(() => {});
  };
  Object.assign(context.next, { needsWholeFlush, consume });
  await send(Array.from({ length: series }, (_, i) => `hits:1|c|#i:${i}`));
  // A flush is under way and stuck, and the interval after it has lines too.
  void component.flush();
  await waitFor(() => consumed > 0);
  await send(["later:1|c", "t:1|ms", "t:2|ms"]);
  await component.shutdown(AbortSignal.abort());
  expect(consumed).toBe(needsWholeFlush ? series : 1024);
  expect(dropped("shutdown")).toBe(series + 3 - consumed);
  expect(logs.at(-1)).toMatchObject({ level: "error", points: series + 3 - consumed });
});
