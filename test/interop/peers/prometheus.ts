/** Debian's Prometheus and promtool. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { tempDir } from "../../support/agent.ts";
import { freePort } from "../../support/net.ts";
import { runPeer, spawnPeer } from "./process.ts";

/** For example `promtool(["check", "metrics"], text)`. Resolves to the exit code and the output. */
export function promtool(args, input = "") {
  return runPeer("promtool", args, { input });
}

async function instantQuery(url, query, time) {
  const response = await fetch(`${url}/api/v1/query?${new URLSearchParams({ query, ...(time && { time }) })}`);
  const body = await response.json();
  if (body.status !== "success") throw new Error(`Prometheus refused ${query}: ${body.error}`);
  const { resultType, result } = body.data;
  const number = (text) => Number(text.replace("Inf", "Infinity"));
  return (resultType === "scalar" ? [{ metric: {}, value: result }] : result).map((series) => ({
    labels: series.metric,
    ...(series.value && { value: number(series.value[1]) }),
    ...(series.values && { values: series.values.map(([seconds, value]) => [seconds, number(value)]) }),
    ...(series.histogram && { histogram: series.histogram[1] }),
  }));
}

/**
 * Starts a Prometheus that accepts remote write and scrapes `targets` (`host:port`) as the job `agent`; `scrape` is
 * merged over that job. With `nativeHistograms` it scrapes protobuf, otherwise OpenMetrics. Prometheus takes five
 * seconds to discover its targets.
 */
export async function startPrometheus({ targets = [], scrape = {}, nativeHistograms = false, args = [] } = {}) {
  const dir = tempDir();
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const configFile = join(dir, "prometheus.yaml");
  const job = { job_name: "agent", static_configs: [{ targets }], ...scrape };
  writeFileSync(configFile, stringify({ global: { scrape_interval: "1s" }, scrape_configs: [job] }));

  let peer: ReturnType<typeof spawnPeer>;
  const start = async () => {
    peer = spawnPeer("prometheus", [
      `--config.file=${configFile}`,
      `--storage.tsdb.path=${join(dir, "data")}`,
      `--web.listen-address=127.0.0.1:${port}`,
      "--web.enable-remote-write-receiver",
      ...(nativeHistograms ? ["--enable-feature=native-histograms"] : []),
      ...args,
    ]);
    await peer.until(async () => (await fetch(`${url}/-/ready`)).ok);
  };
  await start();
  return {
    url,
    port,
    remoteWriteUrl: `${url}/api/v1/write`,
    log: () => peer.stderr,
    stop: () => peer.stop(),
    /** After `stop`, starts again on the same port with the same data. */
    start,
    /** Resolves to `{labels, value}` for each series: `values` for a range, `histogram` for a native histogram. */
    query: (promql, timeSeconds = undefined) => instantQuery(url, promql, timeSeconds),
    /** The value of the first series, or undefined when there is none yet. */
    value: async (promql) => (await instantQuery(url, promql, undefined))[0]?.value,
    /** Each target's `health` and `lastError`. */
    targets: async () => (await (await fetch(`${url}/api/v1/targets`)).json()).data.activeTargets,
  };
}
