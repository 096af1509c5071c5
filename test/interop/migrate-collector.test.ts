/** One input goes to the real Collector alone, and to the pair that `migrate` makes of its config. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { runCommand, spawnCommand, tempDir } from "../support/agent.ts";
import { startHttpServer } from "../support/http.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { readOtlpFile, startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { prometheusText } from "./differential/outputs.ts";
import { goBinary } from "./peers/go-build.ts";
import { COLLECTOR } from "./peers/go-programs.ts";
import { spawnPeer } from "./peers/process.ts";

/** One datagram, of lines on which the two receivers agree. */
const LINES = [
  "orders:3|c|#shop:eu,user:1",
  "orders:2|c|@0.5|#shop:eu,user:1",
  "orders:1|c|#shop:us",
  "queue:17|g|#shop:eu",
  "latency:12|ms|#shop:eu",
  "latency:30|ms|#shop:eu",
].join("\n");
/** The series of those lines, and of the one metric that is sent over OTLP. */
const [STATSD_SERIES, OTLP_SERIES] = [4, 1];

const SPAN = { traceId: "ab".repeat(16), spanId: "cd".repeat(8), name: "checkout-span" };
const OVER_OTLP = {
  traces: { resourceSpans: [{ scopeSpans: [{ spans: [SPAN] }] }] },
  metrics: {
    resourceMetrics: [{ scopeMetrics: [{ metrics: [{ name: "sdk", gauge: { dataPoints: [{ asDouble: 5 }] } }] }] }],
  },
};

/** A second run of this processor would show in every name. */
const prefix = (word) => ({
  transforms: [{ include: "^(.*)$$", match_type: "regexp", action: "update", new_name: `${word}.$\${1}` }],
});
const PROCESSORS = {
  batch: { timeout: "50ms" },
  memory_limiter: { check_interval: "1s", limit_mib: 1000 },
  "metricstransform/first": prefix("first"),
  "metricstransform/second": prefix("second"),
  attributes: { actions: [{ key: "user", action: "delete" }] },
  // It stands for the processors that only a Collector has.
  groupbyattrs: { keys: ["shop"] },
};

const pipeline = (receivers, processors, exporters) => ({ receivers, processors, exporters });
const TRACES = pipeline(["otlp"], ["batch"], ["otlphttp"]);
const BOTH = STATSD_SERIES + OTLP_SERIES;

/** `series` is how many each output must end with. */
const SHAPES = [
  {
    name: "a sidecar, whose metrics pipeline has OTLP and StatsD",
    pipelines: {
      traces: TRACES,
      metrics: pipeline(["otlp", "statsd"], ["metricstransform/first", "batch"], ["otlphttp"]),
    },
    series: { backend: BOTH },
    handsOver: false,
  },
  {
    name: "one backend for all, with a Prometheus port and a file that only one process can hold",
    pipelines: {
      traces: TRACES,
      metrics: pipeline(
        ["otlp", "statsd"],
        ["memory_limiter", "metricstransform/first", "batch"],
        ["otlphttp", "prometheus", "file"],
      ),
    },
    series: { backend: BOTH, file: BOTH, prometheus: BOTH },
    handsOver: true,
  },
  {
    name: "an exporter that stays with the Collector",
    pipelines: {
      traces: TRACES,
      metrics: pipeline(["statsd"], ["metricstransform/first", "batch"], ["otlphttp/vendor", "file"]),
    },
    series: { backend: STATSD_SERIES, file: STATSD_SERIES },
    handsOver: true,
  },
  {
    name: "a vendor's agent, with a connector and a processor that we lack",
    pipelines: {
      traces: TRACES,
      "metrics/in": pipeline(
        ["otlp", "statsd"],
        ["metricstransform/first", "groupbyattrs", "metricstransform/second"],
        ["forward"],
      ),
      "metrics/out": pipeline(["forward"], ["attributes", "batch"], ["otlphttp"]),
      "metrics/copy": pipeline(["statsd"], ["attributes"], ["file"]),
    },
    series: { backend: BOTH, file: STATSD_SERIES },
    handsOver: true,
  },
];

/** Every shape defines all the components, so each has leftovers too. */
async function setUp({ pipelines }) {
  const [backend, traces, dir] = [await startOtlpHttpBackend(), await startHttpServer(), tempDir()];
  const ports = {};
  for (const name of ["statsd", "otlp", "prometheus", "health", "own"]) ports[name] = await freePort();
  const at = (name) => `127.0.0.1:${ports[name]}`;
  const buckets = { explicit_buckets: [{ matcher_pattern: ".*", buckets: [20] }] };
  const timers = [{ statsd_type: "timing", observer_type: "histogram", histogram: buckets }];
  const config = {
    receivers: {
      statsd: {
        endpoint: at("statsd"),
        aggregation_interval: "300ms",
        is_monotonic_counter: true,
        timer_histogram_mapping: timers,
      },
      otlp: { protocols: { http: { endpoint: at("otlp") } } },
    },
    processors: PROCESSORS,
    connectors: { forward: null },
    exporters: {
      otlphttp: { endpoint: backend.endpoint, traces_endpoint: traces.url },
      "otlphttp/vendor": { endpoint: backend.endpoint, cookies: { enabled: true } },
      prometheus: { endpoint: at("prometheus") },
      file: { path: join(dir, "points.json"), flush_interval: "50ms" },
    },
    extensions: { health_check: { endpoint: at("health") } },
    service: {
      extensions: ["health_check"],
      pipelines,
      telemetry: {
        metrics: { readers: [{ pull: { exporter: { prometheus: { host: "127.0.0.1", port: ports.own } } } }] },
      },
    },
  };
  const file = join(dir, "old.yaml");
  writeFileSync(file, stringify(config));
  const outputs = {
    backend: () => totals(backend.points),
    file: () => totals(readOtlpFile(join(dir, "points.json"))),
    prometheus: () => prometheusText.read({ scraped: at("prometheus") }),
  };
  return { dir, file, ports, at, traces, outputs };
}

/** One line for each series. Deltas are added up, since a flush may fall between two lines. */
function totals(points) {
  const series = new Map();
  for (const { resource, scope, name, attributes, unit, type, temporality, monotonic, ...point } of points) {
    const sorted = (map) => Object.entries(map).sort();
    const key = JSON.stringify([
      name,
      sorted(resource),
      scope.name,
      sorted(attributes),
      unit,
      type,
      temporality,
      monotonic,
    ]);
    const numbers = type === "histogram" ? [point.count, point.sum, ...point.bucketCounts] : [point.value];
    series.set(
      key,
      numbers.map((number, i) => number + (series.get(key)?.[i] ?? 0)),
    );
  }
  return [...series].map(([key, numbers]) => `${key} ${numbers}`);
}

async function runCollector(file) {
  const peer = spawnPeer(goBinary(COLLECTOR), ["--config", file]);
  await peer.until(() => peer.stderr.includes("Everything is ready"));
  return peer;
}

/** Sends the input, waits for the trace and for every output, stops the programs in order, and gives the outputs. */
async function play({ ports, at, traces, outputs }, { series }, programs) {
  await sendUdp(ports.statsd, LINES);
  for (const [signal, body] of Object.entries(OVER_OTLP)) {
    const headers = { "content-type": "application/json" };
    await fetch(`http://${at("otlp")}/v1/${signal}`, { method: "POST", headers, body: JSON.stringify(body) });
  }
  await waitFor(() => traces.requests.some(({ body }) => gunzipSync(body).includes(SPAN.name)), "the trace");
  const results = {};
  for (const [name, count] of Object.entries(series)) {
    // The last line is the second of the histogram's, and their sum is 42.
    const isComplete = (lines) =>
      lines.filter((line) => !/^#|_bucket|_count/.test(line)).length >= count &&
      lines.some((line) => /\b42\b/.test(line));
    results[name] = await waitFor(async () => {
      const lines = await outputs[name]();
      return isComplete(lines) && lines.sort();
    }, name);
  }
  for (const program of programs) expect(await program.stop()).toBe(0);
  // A point that went two ways has arrived twice by now.
  for (const name of Object.keys(series)) if (name !== "prometheus") results[name] = outputs[name]().sort();
  return results;
}

/** `migrate` cannot know which ports this machine has free, so each one that it chose is replaced in both files. */
async function moveChosenPorts(files, known) {
  const texts = files.map((file) => readFileSync(file, "utf8"));
  const pattern = /(?<=127\.0\.0\.1:|port: )\d+/g;
  const moved = new Map(known.match(pattern).map((port) => [port, port]));
  for (const port of texts.join().match(pattern)) if (!moved.has(port)) moved.set(port, await freePort());
  for (const [i, file] of files.entries())
    writeFileSync(
      file,
      texts[i].replace(pattern, (port) => moved.get(port)),
    );
}

test.each(SHAPES)("$name", { timeout: 120_000 }, async (shape) => {
  const alone = await setUp(shape);
  const expected = await play(alone, shape, [await runCollector(alone.file)]);
  expect(expected.backend).toHaveLength(shape.series.backend);

  const pair = await setUp(shape);
  const { code, stdout, stderr } = await runCommand(["migrate", pair.file, "--out", pair.dir]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout.includes("hands its metrics over OTLP")).toBe(shape.handsOver);
  const [ours, theirs] = ["otel-statsd.yaml", "collector.yaml"].map((name) => join(pair.dir, name));
  await moveChosenPorts([ours, theirs], readFileSync(pair.file, "utf8"));
  const collector = await runCollector(theirs);
  const agent = spawnCommand(["--config", ours]);
  await agent.ready();
  expect((await fetch(`http://${pair.at("health")}/`)).status).toBe(200);
  expect(await play(pair, shape, [agent, collector])).toEqual(expected);
});
