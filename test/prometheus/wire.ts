/** Readers for what the Prometheus exporters send, written from the formats' specifications. */
import { once } from "node:events";
import { createServer } from "node:http";
import protobuf from "protobufjs";
import { uncompress } from "snappyjs";
import { expect, onTestFinished } from "vitest";
import { factory } from "../../exporters/prometheus/scrape/factory.ts";
import { batchOf } from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { freePort } from "../support/net.ts";

export const OPEN_METRICS = "application/openmetrics-text;version=1.0.0";
export const PROTOBUF = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited";

const { root } = protobuf.parse(`syntax = "proto2";
  message Label { optional string name = 1; optional string value = 2; }
  message Span { optional sint32 offset = 1; optional uint32 length = 2; }
  message Time { optional int64 seconds = 1; optional int32 nanos = 2; }
  message Value { optional double value = 1; optional Time created = 3; }
  message Quantile { optional double quantile = 1; optional double value = 2; }
  message Summary { optional uint64 count = 1; optional double sum = 2; repeated Quantile quantiles = 3; optional Time created = 4; }
  message Bucket { optional uint64 count = 1; optional double bound = 2; }
  message Histogram {
    optional uint64 count = 1; optional double sum = 2; repeated Bucket buckets = 3; optional sint32 schema = 5;
    optional uint64 zeroCount = 7; repeated Span negativeSpans = 9; repeated sint64 negativeDeltas = 10;
    repeated Span positiveSpans = 12; repeated sint64 positiveDeltas = 13; optional Time created = 15;
  }
  message Metric {
    repeated Label labels = 1; optional Value gauge = 2; optional Value counter = 3; optional Summary summary = 4;
    optional int64 timeMs = 6; optional Histogram histogram = 7;
  }
  message Family { optional string name = 1; optional string help = 2; optional int32 type = 3; repeated Metric metrics = 4; }

  message Sample { optional fixed64 bits = 1; optional int64 timeMs = 2; }
  message Native {
    optional uint64 count = 1; optional fixed64 bits = 3; optional sint32 schema = 4; optional uint64 zeroCount = 6;
    repeated Span negativeSpans = 8; repeated sint64 negativeDeltas = 9;
    repeated Span positiveSpans = 11; repeated sint64 positiveDeltas = 12; optional int64 timeMs = 15;
  }
  message TimeSeries { repeated Label labels = 1; repeated Sample samples = 2; repeated Native histograms = 4; }
  message Metadata { optional int32 type = 1; optional string name = 2; optional string help = 4; }
  message WriteRequest { repeated TimeSeries series = 1; repeated Metadata metadata = 3; }`);

const plain = (message) => message.$type.toObject(message, { longs: Number, arrays: true });

function readFamilies(bytes) {
  const reader = protobuf.Reader.create(bytes);
  const families = [];
  while (reader.pos < reader.len) families.push(plain(root.lookupType("Family").decodeDelimited(reader)));
  return families;
}

/** One side of a native histogram as `{index: count}`, without the empty buckets. */
export function nativeBuckets(spans, deltas) {
  const buckets = {};
  let [index, count, at] = [0, 0, 0];
  for (const { offset, length } of spans) {
    index += offset;
    for (let i = 0; i < length; i++, index++) {
      count += deltas[at++];
      if (count !== 0) buckets[index] = count;
    }
  }
  expect(at).toBe(deltas.length);
  return buckets;
}

const NAME = "[a-zA-Z_:][a-zA-Z0-9_:]*";
const LABEL = '([a-zA-Z_][a-zA-Z0-9_]*)="((?:[^"\\\\\\n]|\\\\[\\\\"n])+)"';
const SAMPLE = new RegExp(`^(${NAME})(?:\\{(${LABEL}(?:,${LABEL})*)\\})? (?<value>\\S+)( [\\d.]+)?$`);
const SAMPLE_SUFFIXES = { histogram: ["_bucket", "_sum", "_count"], summary: ["", "_sum", "_count"] };

/** `{"name{labels}": value}`. It fails on all that invalidates a scrape: bad syntax, and any name or series twice. */
export function readText(text) {
  const openMetrics = text.endsWith("# EOF\n");
  const [values, taken] = [new Map(), new Set()];
  let [allowed, created] = [[], ""];
  for (const line of text.split("\n").slice(0, openMetrics ? -2 : -1)) {
    if (line.startsWith("# HELP ")) continue;
    const [, family, type] = new RegExp(`^# TYPE (${NAME}) (\\w+)$`).exec(line) ?? [];
    if (family !== undefined) {
      allowed = (SAMPLE_SUFFIXES[type] ?? [openMetrics && type === "counter" ? "_total" : ""]).map((s) => family + s);
      created = openMetrics && type !== "gauge" && type !== "unknown" ? `${family}_created` : "";
      for (const name of new Set([family, ...allowed])) {
        if (taken.has(name)) throw new Error(`Two families have the name ${name}`);
        taken.add(name);
      }
      continue;
    }
    const match = SAMPLE.exec(line);
    if (match?.[1] === created && !allowed.includes(created)) {
      if (taken.has(created)) throw new Error(`Two families have the name ${created}`);
      taken.add(created);
      allowed.push(created);
    }
    if (match === null || !allowed.includes(match[1])) throw new Error(`Not a sample of its family: ${line}`);
    const labels = [...(match[2] ?? "").matchAll(new RegExp(LABEL, "g"))];
    const names = labels.map(([, name]) => name);
    if (new Set(names).size < names.length || names.some((name) => name.startsWith("__"))) {
      throw new Error(`A repeated or reserved label: ${line}`);
    }
    const id = names.length === 0 ? match[1] : `${match[1]}{${labels.map(([pair]) => pair).sort()}}`;
    if (values.has(id)) throw new Error(`A duplicate series: ${line}`);
    values.set(id, Number(match.groups.value.replace("Inf", "Infinity")));
  }
  return Object.fromEntries(values);
}

export async function startScraped(config = {}, options = {}) {
  const endpoint = config.endpoint ?? `127.0.0.1:${await freePort()}`;
  const running = await startComponent(factory, { without_scope_info: true, ...config, endpoint }, options);
  const url = `http://${endpoint}/metrics`;
  const get = (accept = "*/*") => fetch(url, { headers: { accept } });
  const text = async (accept = undefined) => (await get(accept)).text();
  return {
    ...running,
    endpoint,
    url,
    get,
    text,
    flush: (...metrics) => running.component.consume(batchOf(metrics)),
    values: async (accept = undefined) => readText(await text(accept)),
    families: async () => readFamilies(Buffer.from(await (await get(PROTOBUF)).arrayBuffer())),
  };
}

function valueOfBits({ low, high }) {
  if (low === 2 && high === 0x7ff00000) return "stale";
  return new Float64Array(Int32Array.of(low, high).buffer)[0];
}

/**
 * A remote-write backend that, like Prometheus, answers 400 to bad labels and to a sample that is not its series'
 * latest. `answer` may return `[status, headers, body]` to refuse a request.
 */
export async function startWriteBackend(answer = (_request) => undefined) {
  const backend = { url: "", requests: [], faults: [], series: new Map(), metadata: [] };
  const store = ({ labels, samples, histograms }) => {
    const id = labels.map(({ name, value }) => (name === "__name__" ? value : `${name}=${value}`)).join(",");
    const valid = ({ name, value }, i) => /^[a-zA-Z_]\w*$/.test(name) && value && name > (labels[i - 1]?.name ?? "");
    if (!labels.every(valid)) backend.faults.push(`bad labels: ${id}`);
    const kept = backend.series.get(id) ?? [];
    backend.series.set(id, kept);
    for (const sample of [...samples, ...histograms]) {
      const entry = { ...plain(sample), value: valueOfBits(sample.bits) };
      if (entry.timeMs <= kept.at(-1)?.timeMs) backend.faults.push(`out of order: ${id}`);
      kept.push(entry);
    }
  };
  const server = createServer(async (request, response) => {
    const bytes = uncompress(Buffer.concat(await request.toArray()));
    const decoded = root.lookupType("WriteRequest").decode(bytes);
    const seen = { headers: request.headers, bytes: bytes.length, atMs: Date.now(), series: decoded.series };
    backend.requests.push(seen);
    const [status, headers, body] = answer(seen) ?? [];
    if (status !== undefined) return response.writeHead(status, headers).end(body);
    const faults = backend.faults.length;
    decoded.series.forEach(store);
    backend.metadata.push(...decoded.metadata.map(plain));
    return response.writeHead(backend.faults.length > faults ? 400 : 204).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    expect(backend.faults).toEqual([]);
  });
  backend.url = `http://127.0.0.1:${server.address().port}/api/v1/write`;
  /** The series' values in order, with repeats of one value folded unless `all` is set. */
  const values = (id, all = false) =>
    (backend.series.get(id) ?? []).map(({ value }) => value).filter((value, i, list) => all || value !== list[i - 1]);
  return Object.assign(backend, { values });
}
