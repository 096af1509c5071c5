/** A backend for each exporter, which adds up the counters that reach it. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createHttp2Server } from "node:http2";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import protobuf from "protobufjs";
import { uncompress } from "snappyjs";
import { freePort } from "../../test/support/net.ts";
import type { Output, Totals } from "../model.ts";
import { emfSink } from "../outputs/emf.ts";
import { addOtlpToTotals, otlpSink } from "../outputs/otlp.ts";
import { scraper } from "../outputs/prometheus.ts";
import { collect, httpSink, isCounter, listen, type Sink, tcpSink } from "../outputs/sink.ts";

export interface Backend {
  config: object;
  output: Output;
  /** A pushing exporter's backend refuses connections until this is called. */
  comeUp?(): Promise<void>;
}

const RETRY = { retry_on_failure: { initial_interval: "500ms", max_interval: "1s" } };
const GRPC_FRAME_BYTES = 5;

function grpcSink(): Promise<Sink> {
  const bodies: Buffer[][] = [];
  const server = createHttp2Server().on("stream", (stream) =>
    collect(stream, (chunks) => {
      bodies.push(chunks);
      stream.respond({ ":status": 200, "content-type": "application/grpc" }, { waitForTrailers: true });
      stream.on("wantTrailers", () => stream.sendTrailers({ "grpc-status": "0" })).end(Buffer.alloc(GRPC_FRAME_BYTES));
    }),
  );
  return listen(server, bodies, (body, totals) => addOtlpToTotals(body.subarray(GRPC_FRAME_BYTES), totals));
}

const writeRequest = protobuf
  .parse(`syntax = "proto3";
    message Request { repeated Series series = 1; }
    message Series { repeated Label labels = 1; repeated Sample samples = 2; }
    message Label { string name = 1; string value = 2; }
    message Sample { double value = 1; }`)
  .root.lookupType("Request");

interface WriteRequest {
  series: { labels: { value: string }[]; samples: { value: number }[] }[];
}

function remoteWriteSink(): Promise<Sink> {
  const latest = new Map<string, number>();
  return httpSink("text/plain", "", (body, totals) => {
    for (const { labels, samples } of (writeRequest.decode(uncompress(body)) as unknown as WriteRequest).series) {
      const key = labels.map(({ value }) => value).join();
      const value = samples.at(-1)?.value ?? Number.NaN;
      if (!isCounter(key) || Number.isNaN(value)) continue;
      totals.counterSum += value - (latest.get(key) ?? 0);
      latest.set(key, value);
    }
  });
}

function addGraphiteToTotals(body: Buffer, totals: Totals): void {
  for (const line of body.toString().split("\n")) {
    if (isCounter(line)) totals.counterSum += Number(line.split(" ")[1]);
  }
}

async function pushingTo(starting: Promise<Sink>, config: (address: string) => object): Promise<Backend> {
  const [sink, port] = [await starting, await freePort()];
  const forwarder = createServer((client) => {
    const server = connect(sink.port, "127.0.0.1");
    client.on("error", () => server.destroy()).pipe(server);
    server.on("error", () => client.destroy()).pipe(client);
  });
  const close = (): void => {
    forwarder.close();
    sink.close();
  };
  return {
    config: { ...config(`127.0.0.1:${port}`), ...RETRY },
    output: { totals: sink.totals, close },
    comeUp: async () => void (await once(forwarder.listen(port, "127.0.0.1"), "listening")),
  };
}

function fileBackend(dir: string): Backend {
  const path = join(dir, "points.binpb");
  async function totals(): Promise<Totals> {
    const sums = { counterSum: 0, timerCount: 0 };
    const bytes = readFileSync(path);
    for (let at = 0; at < bytes.length; at += 4 + bytes.readUInt32BE(at)) {
      addOtlpToTotals(bytes.subarray(at + 4, at + 4 + bytes.readUInt32BE(at)), sums);
    }
    return sums;
  }
  return { config: { path, format: "proto" }, output: { totals, close: () => {} } };
}

const AWS = { region: "us-west-2", namespace: "bench", log_group_name: "bench", log_stream_name: "bench" };

/** By the exporter's type. Requests are not compressed where that is a choice, which is the worse case for memory. */
export const BACKENDS = {
  otlphttp: () => pushingTo(otlpSink(), (address) => ({ endpoint: `http://${address}`, compression: "none" })),
  otlp: () => pushingTo(grpcSink(), (endpoint) => ({ endpoint, tls: { insecure: true }, compression: "none" })),
  awsemf: () => pushingTo(emfSink(), (address) => ({ endpoint: `http://${address}`, ...AWS })),
  prometheusremotewrite: () => pushingTo(remoteWriteSink(), (address) => ({ endpoint: `http://${address}/write` })),
  carbon: () => pushingTo(tcpSink(addGraphiteToTotals), (endpoint) => ({ endpoint })),
  async prometheus(_dir: string, intervalSeconds: number): Promise<Backend> {
    const port = await freePort();
    return { config: { endpoint: `127.0.0.1:${port}` }, output: scraper(port, intervalSeconds) };
  },
  file: async (dir: string) => fileBackend(dir),
} satisfies Record<string, (dir: string, intervalSeconds: number) => Promise<Backend>>;

export type ExporterName = keyof typeof BACKENDS;
