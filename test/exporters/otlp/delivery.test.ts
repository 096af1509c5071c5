import { describe, expect, test } from "vitest";
import { tempDir } from "../../support/agent.ts";
import { batchOf, gauge, point } from "../../support/batches.ts";
import { makeCerts } from "../../support/certs.ts";
import { waitFor } from "../../support/wait.ts";
import { GRPC, HTTP, HTTP_JSON, hits } from "./fixtures.ts";

const NO_RETRY = { retry_on_failure: { enabled: false } };

describe.each([GRPC, HTTP, HTTP_JSON])("$name", ({ start, connect, startBackend }) => {
  test("sends points with the configured and the authenticator's headers, on one connection", async () => {
    const extensions = { token: { authenticate: () => ({ authorization: "Bearer t" }) } };
    const config = { headers: { "X-Tenant": "blue" }, auth: { authenticator: "token" } };
    const { backend, exporter } = await start(config, { extensions });
    await exporter.deliver(hits(3));
    await exporter.deliver(batchOf([]));
    await exporter.deliver(hits(2));
    expect([backend.total("hits"), exporter.sent(), backend.requests.length, backend.connections]).toEqual([
      5, 5, 2, 1,
    ]);
    expect(backend.requests[0].headers).toMatchObject({ "x-tenant": "blue", authorization: "Bearer t" });
    expect(backend.requests[0].headers["user-agent"]).toMatch(/^otel-statsd\/\d/);
  });

  test("a metric of 6 MiB arrives whole at a backend that takes 4 MiB", async () => {
    const { backend, exporter } = await start({ timeout: "30s" });
    const points = Array.from({ length: 3000 }, (_, id) => point(1, { id, pad: "x".repeat(2100) }));
    await exporter.deliver(batchOf([gauge("wide", points)]));
    expect([backend.total("wide"), exporter.dropped()]).toEqual([3000, 0]);
  });

  test("obeys a request limit in bytes", async () => {
    const { backend, exporter } = await start({ sending_queue: { batch: { max_size: 2000, sizer: "bytes" } } });
    await exporter.deliver(hits(100));
    expect(backend.total("hits")).toBe(100);
    expect(Math.max(...backend.requests.map(({ bytes }) => bytes))).toBeLessThanOrEqual(2000);
  });

  test("counts a partial success and never retries it", async () => {
    const { backend, exporter } = await start();
    backend.script.push({ rejected: 2, message: "too old" }, { rejected: 0, message: "slow down" });
    await exporter.deliver(hits(5));
    await exporter.deliver(hits(1));
    expect([backend.requests.length, exporter.sent(), exporter.dropped("partial_success")]).toEqual([2, 4, 2]);
    expect(JSON.stringify(exporter.logs)).toMatch(/too old.*slow down/);
  });

  test.each(["reset", "hang"])("retries on a new connection after a %s", async (fault) => {
    const { backend, exporter } = await start({ timeout: fault === "hang" ? "2s" : "30s" });
    backend.script.push(fault);
    await exporter.deliver(hits(4));
    expect([backend.total("hits"), exporter.sent()]).toEqual([4, 4]);
    expect(backend.connections).toBeGreaterThan(1);
  });

  test("the first attempt after an outage gets through", async () => {
    const { backend, exporter } = await start(NO_RETRY);
    await exporter.deliver();
    await backend.stop();
    for (let i = 0; i < 5; i++) await exporter.deliver();
    expect(exporter.problems.get("export")).toContain("ECONNREFUSED");
    await backend.start();
    await exporter.deliver();
    expect([backend.total("hits"), exporter.dropped(), exporter.problems.size]).toEqual([2, 5, 0]);
  });

  test("queued requests are small, and outlive a change of compression", async () => {
    const { backend, exporter } = await start();
    await backend.stop();
    await exporter.component.consume(hits(1000));
    const { bytes } = exporter.component.queue();
    const handover = await exporter.handOver();
    await backend.start();
    await (await connect(backend.endpoint, { compression: "none" }, { handover })).deliver();
    expect(backend.total("hits")).toBe(1001);
    expect(bytes * 4).toBeLessThan(Math.max(...backend.requests.map((request) => request.bytes)));
  });

  test("shutdown gives up on a hanging backend and counts what is left", async () => {
    const { backend, exporter } = await start({ timeout: "0s" });
    backend.answer = "hang";
    await exporter.component.consume(hits(3));
    await waitFor(() => backend.requests.length === 1);
    await exporter.stop(50);
    expect(exporter.dropped("shutdown")).toBe(3);
  });

  test("the preview is OTLP JSON, and sends nothing", async () => {
    const { backend, exporter } = await start();
    const [line] = await exporter.component.preview(hits());
    expect(JSON.parse(line).resourceMetrics[0].scopeMetrics[0].metrics[0].sum.dataPoints[0].asInt).toBe("1");
    expect(backend.connections).toBe(0);
  });

  test("TLS checks the authority, the name and the client's certificate", async () => {
    const { ca, server, client, stranger } = await makeCerts(tempDir());
    const backend = await startBackend({ tls: { ...server, ca: ca.cert } });
    const mutual = { ca_file: ca.certFile, cert_file: client.certFile, key_file: client.keyFile };
    const attempt = async (tls) => {
      const exporter = await connect(backend.endpoint, { tls, ...NO_RETRY });
      await exporter.deliver();
      return exporter.problems.get("export") ?? "sent";
    };
    expect(await attempt(mutual)).toBe("sent");
    expect(await attempt({ ...mutual, server_name_override: "backend.test" })).toBe("sent");
    expect(await attempt({ ...mutual, ca_file: stranger.certFile, insecure_skip_verify: true })).toBe("sent");
    expect(await attempt({ ...mutual, insecure: true })).toBe("sent");
    expect(await attempt({ ...mutual, ca_file: stranger.certFile })).toMatch(/certificate/);
    expect(await attempt({ ...mutual, server_name_override: "other.test" })).toMatch(/altnames/);
    expect(await attempt({ ca_file: ca.certFile })).toMatch(/certificate required|ECONNRESET|EPIPE|hang up|closed/);
    expect(backend.total("hits")).toBe(4);
  });
});
