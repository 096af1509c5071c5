/** OTLP as plain points, and loopback OTLP backends whose answers a test can script. */
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createServer as createTcpServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { gunzipSync, inflateSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { freePort } from "./net.ts";
import { decodeRequest, encodeMessage } from "./otlp-schema.ts";

export const MAX_REQUEST_BYTES = 4 * 1024 * 1024;
const TYPES = ["gauge", "sum", "histogram", "exponentialHistogram", "summary"];

const number = (value) => Number(value ?? 0);
const optional = (value) => (value === undefined ? undefined : Number(value));
const numbers = (values = []) => values.map(Number);
const side = (buckets) => ({ offset: number(buckets?.offset), bucketCounts: numbers(buckets?.bucketCounts) });
const totals = (p) => ({ count: number(p.count), sum: number(p.sum), min: optional(p.min), max: optional(p.max) });
const numberFields = (p) => ({ value: number(p.asInt ?? p.asDouble), isInt: p.asInt !== undefined });

const FIELDS = {
  gauge: numberFields,
  sum: numberFields,
  histogram: (p) => ({ ...totals(p), bounds: numbers(p.explicitBounds), bucketCounts: numbers(p.bucketCounts) }),
  exponentialHistogram: (p) => ({
    ...totals(p),
    scale: number(p.scale),
    zeroCount: number(p.zeroCount),
    positive: side(p.positive),
    negative: side(p.negative),
  }),
  summary: (p) => ({
    count: number(p.count),
    sum: number(p.sum),
    quantiles: (p.quantileValues ?? []).map((q) => ({ quantile: number(q.quantile), value: number(q.value) })),
  }),
};

function plainValue(value) {
  if (value.arrayValue) return (value.arrayValue.values ?? []).map(plainValue);
  return value.stringValue ?? value.boolValue ?? Number(value.intValue ?? value.doubleValue);
}

const plainAttributes = (list = []) => Object.fromEntries(list.map(({ key = "", value }) => [key, plainValue(value)]));

/**
 * The points of one parsed OTLP JSON request. Each has `resource` and `attributes` (plain objects), `scope` ({name,
 * version}), `name`, `description`, `unit`, `type` (one of TYPES), `temporality` ("delta" or "cumulative"),
 * `monotonic`, `startTimeNs` and `timeNs` (bigints), and its type's FIELDS.
 */
export function flattenOtlp(request) {
  return (request.resourceMetrics ?? []).flatMap(({ resource, scopeMetrics = [] }) =>
    scopeMetrics.flatMap(({ scope, metrics = [] }) =>
      metrics.flatMap((metric) => {
        const type = TYPES.find((name) => name in metric);
        const { dataPoints = [], aggregationTemporality, isMonotonic = false } = metric[type];
        return dataPoints.map((point) => ({
          resource: plainAttributes(resource?.attributes),
          scope: { name: scope?.name ?? "", version: scope?.version ?? "" },
          name: metric.name ?? "",
          description: metric.description ?? "",
          unit: metric.unit ?? "",
          type,
          temporality: { 1: "delta", 2: "cumulative" }[aggregationTemporality],
          monotonic: type === "sum" ? isMonotonic : undefined,
          attributes: plainAttributes(point.attributes),
          startTimeNs: BigInt(point.startTimeUnixNano ?? 0),
          timeNs: BigInt(point.timeUnixNano ?? 0),
          ...FIELDS[type](point),
        }));
      }),
    ),
  );
}

/** The points in a `file` exporter's whole lines, ours or the Collector's. None while the file is missing. */
export function readOtlpFile(path) {
  if (!existsSync(path)) return [];
  const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
  return lines.flatMap((line) => flattenOtlp(JSON.parse(line)));
}

/** The sum of a metric's values, or of its counts for a distribution. */
export function totalOf(points, name) {
  return points.filter((point) => point.name === name).reduce((sum, point) => sum + (point.value ?? point.count), 0);
}

/**
 * A backend has `port`, `endpoint`, `points` (of the requests it accepted), `requests` (every attempt, as {headers,
 * path, bytes, points, timeMs, answer}), `total(name)`, `stop()` and `start()` (on the same port).
 *
 * It takes each answer from `script` (an array, consumed in order), and then from `answer` (a value, or a function of
 * the request, which may be async). An answer is one of:
 *   undefined                          accept
 *   "hang", "reset"                    never answer; destroy the connection. Neither keeps the points
 *   { status, message, retryAfterMs }  refuse with an HTTP status or a gRPC code; the hint is Retry-After or RetryInfo
 *   { status, headers, body }          HTTP only: answer exactly this
 *   { rejected, message }              partial success: keep all but the first `rejected` points
 */
async function startBackend(makeServer, port, endpoint, host = "127.0.0.1") {
  const sockets = new Set();
  const backend = {
    port,
    endpoint,
    points: [],
    requests: [],
    script: [],
    answer: undefined,
    connections: 0,
    total: (name) => totalOf(backend.points, name),
    async start() {
      await once(server.listen(port, host), "listening");
    },
    async stop() {
      const closed = new Promise((done) => server.close(done));
      resetAll();
      await closed;
    },
  };
  const resetAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  const isConnected = (peer) => [...sockets].some((one) => !one.destroyed && peer.endsWith(`:${one.remotePort}`));
  const decide = async (fields, json) => {
    const request = { ...fields, points: flattenOtlp(json), timeMs: Date.now() };
    backend.requests.push(request);
    const next = backend.script.length > 0 ? backend.script.shift() : backend.answer;
    request.answer = (typeof next === "function" ? await next(request) : next) ?? {};
    if (typeof request.answer === "object" && request.answer.status === undefined) {
      for (const point of request.points.slice(request.answer.rejected ?? 0)) backend.points.push(point);
    }
    return request.answer;
  };
  const server = makeServer(decide, resetAll, isConnected).on("connection", (socket) => {
    backend.connections++;
    sockets.add(socket.on("close", () => sockets.delete(socket)));
  });
  onTestFinished(() => backend.stop());
  return backend;
}

function success({ rejected, message }) {
  if (rejected === undefined) return {};
  return { partialSuccess: { rejectedDataPoints: String(rejected), errorMessage: message ?? "" } };
}

/**
 * OTLP over HTTP, protobuf or JSON, on any path. `tls` is `{cert, key, ca}` in PEM; with `ca`, clients need a
 * certificate. `decoders` adds content encodings.
 */
export async function startOtlpHttpBackend({ tls = undefined, port = undefined, decoders = {} } = {}) {
  const decode = { identity: (bytes) => bytes, gzip: gunzipSync, deflate: inflateSync, zlib: inflateSync, ...decoders };
  const serve = async (decide, request, response) => {
    const { headers, url: path } = request;
    const isJson = headers["content-type"] === "application/json";
    const reply = (status, name, fields, extra = {}) =>
      response
        .writeHead(status, { "content-type": headers["content-type"], ...extra })
        .end(isJson ? JSON.stringify(fields) : encodeMessage(name, fields));
    if (!isJson && headers["content-type"] !== "application/x-protobuf") return response.writeHead(415).end();
    const body = await decode[headers["content-encoding"] ?? "identity"](await buffer(request));
    if (body.length > MAX_REQUEST_BYTES) return reply(413, "Status", { message: "request body too large" });
    const answer = await decide({ headers, path, bytes: body.length }, isJson ? JSON.parse(body) : decodeRequest(body));
    if (answer === "hang") return undefined;
    if (answer === "reset") return request.socket.destroy();
    if (answer.status === undefined) return reply(200, "Response", success(answer));
    if (answer.body !== undefined) return response.writeHead(answer.status, answer.headers).end(answer.body);
    const hint = answer.retryAfterMs === undefined ? {} : { "retry-after": Math.ceil(answer.retryAfterMs / 1000) };
    return reply(answer.status, "Status", { message: answer.message ?? "scripted" }, { ...hint, ...answer.headers });
  };
  const makeServer = (decide) =>
    (tls ? createHttpsServer({ ...tls, requestCert: Boolean(tls.ca) }) : createHttpServer()).on(
      "request",
      (request, response) => serve(decide, request, response).catch((e) => response.writeHead(400).end(String(e))),
    );
  const chosen = port ?? (await freePort());
  const backend = await startBackend(makeServer, chosen, `${tls ? "https" : "http"}://127.0.0.1:${chosen}`);
  await backend.start();
  return backend;
}

function retryInfo(code, ms) {
  const retryDelay = { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
  const value = encodeMessage("RetryInfo", { retryDelay });
  return encodeMessage("Status", { code, details: [{ typeUrl: "type.googleapis.com/google.rpc.RetryInfo", value }] });
}

/** OTLP over gRPC, served by grpc-js with its 4 MiB limit. Without `tls`, clients need `tls.insecure: true`. */
export async function startOtlpGrpcBackend({ tls = undefined, port = undefined, host = "127.0.0.1" } = {}) {
  const { Metadata, Server, ServerCredentials } = await import("@grpc/grpc-js");
  const path = "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export";
  const makeServer = (decide, resetAll, isConnected) => {
    const serve = async ({ request: body, metadata, call }, reply) => {
      // A reset takes the connection's other calls with it. To keep one that can get no answer would make it a repeat.
      if (!isConnected(call.getPeer())) return undefined;
      const headers = { ...metadata.getMap(), ":authority": call.getHost() };
      const answer = await decide({ headers, path, bytes: body.length }, decodeRequest(body));
      if (answer === "hang") return undefined;
      if (answer === "reset") return resetAll();
      if (answer.status === undefined) return reply(null, encodeMessage("Response", success(answer)));
      const trailers = new Metadata();
      if (answer.retryAfterMs !== undefined) {
        trailers.set("grpc-status-details-bin", retryInfo(answer.status, answer.retryAfterMs));
      }
      return reply({ code: answer.status, details: answer.message ?? "scripted", metadata: trailers });
    };
    const server = new Server({ "grpc.max_receive_message_length": MAX_REQUEST_BYTES });
    const same = (bytes) => bytes;
    server.register(path, serve, same, same, "unary");
    const pair = tls && { cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) };
    const injector = server.createConnectionInjector(
      tls
        ? ServerCredentials.createSsl(tls.ca ? Buffer.from(tls.ca) : null, [pair], Boolean(tls.ca))
        : ServerCredentials.createInsecure(),
    );
    onTestFinished(() => server.forceShutdown());
    return createTcpServer((socket) => injector.injectConnection(socket));
  };
  const chosen = port ?? (await freePort());
  const backend = await startBackend(makeServer, chosen, `${host}:${chosen}`, host);
  await backend.start();
  return backend;
}
