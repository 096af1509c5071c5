import { decompress } from "@bokuweb/zstd-wasm";
import { uncompress } from "snappyjs";
import { expect, test } from "vitest";
import { HTTP, HTTP_JSON, hits } from "./fixtures.ts";

test.each([
  [{ endpoint: "" }, "/v1/metrics"],
  [{ endpoint: "/" }, "/v1/metrics"],
  [{ endpoint: "/otlp/?tenant=a" }, "/otlp/v1/metrics?tenant=a"],
  [{ endpoint: "/unused", metrics_endpoint: "/custom/" }, "/custom/"],
])("%j posts to %s", async (paths, expected) => {
  const backend = await HTTP.startBackend();
  const urls = Object.fromEntries(Object.entries(paths).map(([key, path]) => [key, backend.endpoint + path]));
  await (await HTTP.connect(undefined, urls)).deliver();
  expect(backend.requests.map(({ path }) => path)).toEqual([expected]);
});

test.each([
  [{}, "gzip"],
  [{ compression: "none" }, undefined],
  [{ compression: "" }, undefined],
  [{ compression_params: { level: -2 } }, "gzip"],
  [{ compression: "zlib", compression_params: { level: 9 } }, "zlib"],
  [{ compression: "deflate" }, "deflate"],
  [{ compression: "snappy" }, "snappy"],
  [{ compression: "zstd" }, "zstd"],
])("%j has the content encoding %s", async (config, expected) => {
  const backend = await HTTP.startBackend({ decoders: { snappy: uncompress, zstd: decompress } });
  await (await HTTP.connect(backend.endpoint, config)).deliver(hits(50));
  expect([backend.total("hits"), backend.requests[0].headers["content-encoding"]]).toEqual([50, expected]);
});

test.each([429, 502, 503, 504])("%i is retried", async (status) => {
  const { backend, exporter } = await HTTP.start();
  backend.script.push({ status });
  await exporter.deliver();
  expect([backend.requests.length, backend.total("hits")]).toEqual([2, 1]);
});

test.each([400, 401, 404, 408, 413, 500])("%i is final, and its message is shown", async (status) => {
  for (const transport of [HTTP, HTTP_JSON]) {
    const { backend, exporter } = await transport.start();
    backend.script.push({ status, message: "no such tenant" });
    await exporter.deliver();
    expect([backend.requests.length, exporter.dropped("rejected")]).toEqual([1, 1]);
    expect(exporter.problems.get("export")).toMatch(new RegExp(`HTTP ${status} [\\w ]+: no such tenant$`));
  }
});

test("Retry-After sets the wait", async () => {
  const { backend, exporter } = await HTTP.start();
  backend.script.push({ status: 429, retryAfterMs: 1000 });
  await exporter.deliver();
  expect(backend.requests[1].timeMs - backend.requests[0].timeMs).toBeGreaterThan(950);
});

test("any 2xx is a success, whatever its body", async () => {
  const { backend, exporter } = await HTTP.start();
  backend.script.push({ status: 202, headers: { "content-type": "application/x-protobuf" }, body: "\x0a\x7fjunk" });
  await exporter.deliver();
  expect([backend.requests.length, exporter.sent()]).toEqual([1, 1]);
});

test.each([
  [{}, /needs an endpoint/],
  [{ endpoint: "localhost:4318" }, /starts with http/],
  [{ endpoint: "http://localhost", compression: "lz4" }, /not supported; choose/],
  [{ endpoint: "http://localhost", compression_params: { level: 10 } }, /must be -2 to 9/],
  [{ endpoint: "http://localhost", compression: "snappy", compression_params: { level: 1 } }, /has no levels/],
])("%j is refused", (config, message) => {
  expect(() => HTTP.factory.schema.parse(config)).toThrow(message);
});
