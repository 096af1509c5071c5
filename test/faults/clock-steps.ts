/** One agent with every kind of exporter, whose clock is set three hours forward and back. */
import { join } from "node:path";
import { expect } from "vitest";
import { readText, startWriteBackend } from "../prometheus/wire.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { extractMetrics, statisticsOf } from "../support/emf.ts";
import { startGraphite } from "../support/graphite.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

const HOUR = 3_600_000;
const STEPS = [0, 3 * HOUR, 0, -3 * HOUR, 0];
const isNear = (timeMs, offsetMs) => Math.abs(timeMs - Date.now() - offsetMs) < 120_000;
const toMs = (nanoseconds) => Number(nanoseconds / 1_000_000n);

/** `setClock` takes the offset in ms that the agent, started with `env`, is to see. */
export async function expectTotalsThroughClockSteps({ env, setClock, cumulative }) {
  const [path, scrape, graphite] = [join(tempDir(), "points"), `127.0.0.1:${await freePort()}`, await startGraphite()];
  // Like Prometheus, it refuses what is far from its own time.
  const backend = await startWriteBackend(({ series }) =>
    series.some(({ samples }) => !isNear(Number(samples.at(-1).timeMs), 0)) ? [400] : undefined,
  );
  const exporters = {
    file: { path },
    prometheus: { endpoint: scrape, without_scope_info: true },
    prometheusremotewrite: { endpoint: backend.url, disable_scope_info: true },
    carbon: { endpoint: graphite.endpoint },
    awsemf: { output_destination: "stdout", retain_initial_value_of_delta_metric: true },
  };
  const processors = cumulative ? { deltatocumulative: {} } : {};
  const statsd = { aggregation_interval: "100ms", gauge_ttl: "1h" };
  const agent = await startAgent({ statsd, processors, exporters }, { env });
  const hits = () => readOtlpFile(path).filter(({ name }) => name === "hits");
  const logged = () => agent.stderr.match(/The clock was set \w+/g) ?? [];

  for (const [i, offsetMs] of STEPS.entries()) {
    setClock(offsetMs);
    await waitFor(() => logged().length === i, `step ${i} to be logged`);
    await agent.send("hits:1|c\nlevel:+1|g");
    const { startTimeNs, timeNs } = await waitFor(() => hits()[i]);
    expect(isNear(toMs(timeNs), offsetMs), `the time after step ${i}`).toBe(true);
    expect(startTimeNs).toBeLessThan(timeNs);
    if (!cumulative) expect(isNear(toMs(startTimeNs), offsetMs)).toBe(true);
    if (offsetMs === 0) await waitFor(() => backend.values("hits_total").at(-1) === i + 1);
  }

  expect(logged().map((line) => line.split(" ").at(-1))).toEqual(["forward", "back", "back", "forward"]);
  expect(readText(await (await fetch(`http://${scrape}/metrics`)).text())).toEqual({ hits_total: 5, level: 5 });
  expect(await agent.stop()).toBe(0);
  const values = cumulative ? [1, 2, 3, 4, 5] : [1, 1, 1, 1, 1];
  expect(hits().map(({ value }) => value)).toEqual(values);
  const lines = graphite.lines.filter(({ path }) => path === "hits");
  expect(lines.map(({ value }) => value).sort()).toEqual(values);
  expect(lines.filter(({ seconds }) => isNear(seconds * 1000, 0))).toHaveLength(3);
  const documents = agent.stdout.trim().split("\n");
  expect(
    statisticsOf(
      documents.flatMap((line) => extractMetrics(line).metrics),
      "hits",
    ).sum,
  ).toBe(5);
  expect(isNear(JSON.parse(documents.at(-1))._aws.Timestamp, 0)).toBe(true);
}
