import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttp2Server } from "node:http2";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { parseTarget } from "../../../exporters/otlp/grpc/target.ts";
import { tempDir } from "../../support/agent.ts";
import { makeCerts } from "../../support/certs.ts";
import { startDnsServer } from "../../support/dns.ts";
import { freePort } from "../../support/net.ts";
import { waitFor } from "../../support/wait.ts";
import { GRPC, HTTP, hits } from "./fixtures.ts";

const NO_RETRY = { retry_on_failure: { enabled: false } };

async function listen(server, ...address) {
  await once(server.listen(...address), "listening");
  onTestFinished(() => void server.close());
  return server;
}

function splice(a, b) {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ]) {
    from.on("error", () => to.destroy()).pipe(to);
  }
}

test.each([
  ["collector:4317", { host: "collector", port: 4317, https: false }],
  [":4317", { host: "localhost" }],
  ["dns:4317", { host: "dns", port: 4317 }],
  ["http://[::1]:4317/", { host: "::1", port: 4317, https: false }],
  ["https://collector:443", { host: "collector", port: 443, https: true }],
  ["dns:///collector:4317", { host: "collector", dnsServer: undefined }],
  ["dns://127.0.0.1:8600/collector:4317", { host: "collector", dnsServer: "127.0.0.1:8600" }],
  ["passthrough:///collector:4317", { host: "collector" }],
  ["unix:///run/otel.sock", { path: "/run/otel.sock" }],
  ["unix-abstract:otel", { path: "\0otel" }],
])("the endpoint %s", (endpoint, target) => {
  expect(parseTarget(endpoint)).toMatchObject(target);
});

test.each([
  [{ endpoint: "collector" }, /host:port/],
  [{ endpoint: "https://collector" }, /host:port/],
  [{ endpoint: "http://localhost:4318/v1/metrics" }, /otlp_http/],
  [{ compression: "zlib" }, /not supported over gRPC/],
  [{ headers: { Host: "a" } }, /set authority/],
  [{ headers: { tenant: "é" } }, /printable ASCII/],
])("%j is refused", async (config, message) => {
  await expect(GRPC.connect("127.0.0.1:4317", config)).rejects.toThrow(message);
});

test("only the specification's codes are retried", async () => {
  const { backend, exporter } = await GRPC.start();
  const retried = [];
  for (let status = 1; status <= 16; status++) {
    backend.script.push({ status, message: "née 100%" });
    await exporter.deliver(hits(1, `code${status}`));
    if (backend.total(`code${status}`) === 1) retried.push(status);
  }
  expect(retried).toEqual([1, 4, 10, 11, 14, 15]);
  expect(exporter.dropped("rejected")).toBe(10);
  expect(exporter.problems.get("export")).toContain("gRPC UNAUTHENTICATED: née 100%");
});

test("RESOURCE_EXHAUSTED with RetryInfo is retried after its delay", async () => {
  const { backend, exporter } = await GRPC.start();
  backend.script.push({ status: 8, retryAfterMs: 1200 });
  await exporter.deliver();
  expect(backend.requests[1].timeMs - backend.requests[0].timeMs).toBeGreaterThan(1150);
});

test("authority, user_agent and binary headers", async () => {
  const config = { authority: "tenant.test", user_agent: "mine/1", headers: { "key-bin": "é" } };
  const { backend, exporter } = await GRPC.start(config);
  await exporter.deliver();
  const expected = { ":authority": "tenant.test", "user-agent": "mine/1", "key-bin": Buffer.from("é") };
  expect(backend.requests[0].headers).toMatchObject(expected);
});

test("gzip is the default; a proxy's HTTP status is read as gRPC reads it; GOAWAY costs nothing", async () => {
  const [port, statuses, seen] = [await freePort(), [503, 200, 200, 404], []];
  const server = createHttp2Server().on("stream", (stream, headers) => {
    seen.push(headers);
    stream.resume().on("end", () => {
      const status = statuses.shift();
      stream.session.close();
      stream.respond({ ":status": status, ...(status === 200 && { "grpc-status": "0" }) }, { endStream: true });
    });
  });
  await listen(server, port, "127.0.0.1");
  const exporter = await GRPC.connect(`127.0.0.1:${port}`);
  for (let i = 0; i < 3; i++) await exporter.deliver();
  expect([exporter.sent(), exporter.dropped("rejected")]).toEqual([2, 1]);
  expect(seen[0]).toMatchObject({ "grpc-encoding": "gzip", "grpc-timeout": "5000m", te: "trailers" });
});

test.each([
  ["", {}],
  ["http://", {}],
  ["https://", { insecure: true }],
])("%s with the tls section %j uses TLS, and says what to do about a plain backend", async (scheme, tls) => {
  const backend = await GRPC.startBackend();
  const exporter = await GRPC.connect(scheme + backend.endpoint, { tls, ...NO_RETRY });
  await exporter.deliver();
  expect(exporter.problems.get("export")).toContain("set tls.insecure: true");
});

test("an HTTP port is named as the likely mistake", async () => {
  const exporter = await GRPC.connect((await HTTP.startBackend()).endpoint, NO_RETRY);
  await exporter.deliver();
  expect(exporter.problems.get("export")).toContain("gRPC port");
});

test("a Unix socket", async () => {
  const [backend, path] = [await GRPC.startBackend(), join(tempDir(), "otlp.sock")];
  await listen(
    createServer((socket) => splice(socket, connect(backend.port, "127.0.0.1"))),
    path,
  );
  await (await GRPC.connect(`unix://${path}`)).deliver();
  expect(backend.total("hits")).toBe(1);
});

test("wait_for_ready spans an outage within one attempt", async () => {
  const { backend, exporter } = await GRPC.start({ wait_for_ready: true, timeout: "30s", ...NO_RETRY });
  await backend.stop();
  await exporter.component.consume(hits());
  await exporter.component.flush(AbortSignal.timeout(300));
  await backend.start();
  await waitFor(() => exporter.sent() === 1);
  expect(exporter.dropped()).toBe(0);
});

test("keepalive pings, and replaces a connection that stops answering", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const [backend, port, links] = [await GRPC.startBackend(), await freePort(), []];
  const relay = createServer((socket) => {
    links.push(socket);
    splice(socket, connect(backend.port, "127.0.0.1"));
  });
  await listen(relay, port, "127.0.0.1");
  const keepalive = { timeout: "50ms", permit_without_stream: true };
  const exporter = await GRPC.connect(`127.0.0.1:${port}`, { keepalive, ...NO_RETRY });
  await exporter.deliver();
  links[0].unpipe().resume();
  vi.advanceTimersByTime(10_000);
  await waitFor(() => links[0].destroyed);
  await exporter.deliver();
  expect([backend.total("hits"), links.length]).toEqual([2, 2]);
});

test.each([
  ["round_robin", 2],
  ["pick_first", 1],
])("%s uses %i of a name's two live addresses, and fails over", async (balancer_name, used) => {
  const first = await GRPC.startBackend();
  const backends = [first, await GRPC.startBackend({ port: first.port, host: "127.0.0.2" })];
  const dns = await startDnsServer({ "tier.test": ["127.0.0.1", "127.0.0.2", "127.0.0.3"] });
  const exporter = await GRPC.connect(`dns://${dns.address}/tier.test:${first.port}`, { balancer_name });
  const busy = () => backends.filter(({ points }) => points.length > 0);
  await waitFor(async () => {
    await exporter.deliver();
    return exporter.sent() >= 6 && busy().length >= used;
  });
  expect(busy()).toHaveLength(used);
  await busy()[0].stop();
  for (let i = 0; i < 2; i++) await exporter.deliver(hits(1, "later"));
  expect(backends[0].total("later") + backends[1].total("later")).toBe(2);
});

test.each(["plain", "TLS"])("HTTPS_PROXY carries a %s connection", async (kind) => {
  const { ca, server } = await makeCerts(tempDir());
  const backend = await GRPC.startBackend({ tls: kind === "TLS" ? server : undefined });
  const [port, seen] = [await freePort(), []];
  const proxy = createHttpServer().on("connect", ({ url, headers }, socket) => {
    seen.push([url, headers["proxy-authorization"]]);
    if (seen.length === 1) return void socket.end("HTTP/1.1 503 Busy\r\n\r\n");
    const upstream = connect(backend.port, "127.0.0.1");
    const answer = (early) => {
      socket.write(Buffer.concat([Buffer.from("HTTP/1.1 200 OK\r\n\r\n"), early ?? Buffer.alloc(0)]));
      splice(socket, upstream);
    };
    // The server's first bytes share a packet with the proxy's answer.
    upstream.once(kind === "TLS" ? "connect" : "data", answer);
  });
  await listen(proxy, port, "127.0.0.1");
  vi.stubEnv("HTTPS_PROXY", `http://me:p%40ss@127.0.0.1:${port}`).stubEnv("NO_PROXY", "other.test");
  onTestFinished(() => void vi.unstubAllEnvs());
  const tls = kind === "TLS" ? { ca_file: ca.certFile } : { insecure: true };
  const exporter = await GRPC.connect("backend.test:4317", { tls });
  await exporter.deliver();
  expect(backend.total("hits")).toBe(1);
  expect(seen).toEqual(Array(2).fill(["backend.test:4317", `Basic ${btoa("me:p@ss")}`]));
  expect(exporter.logs[0].error).toContain("the proxy refused the connection with HTTP 503");
});
