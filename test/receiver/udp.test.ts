import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import StatsD from "hot-shots";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { observer } from "./harness.ts";
import { startWithFile } from "./running.ts";

const isLinux = process.platform === "linux";
const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");
const LOOPBACKS = hasIpv6 ? ["127.0.0.1", "::1"] : ["127.0.0.1"];
const READERS = [...(isLinux ? [["native", "recvmmsg"]] : []), ["node", "node:dgram"]];

describe.each(READERS)("reader: %s", (reader, readerName) => {
  test.each(["SIGTERM", "SIGINT"])("hot-shots' metrics arrive, and %s flushes the open interval", async (signal) => {
    const agent = await startWithFile({ reader, ...observer("histogram") });
    const client = new StatsD({
      host: "127.0.0.1",
      port: agent.port,
      globalTags: { env: "prod" },
      maxBufferSize: 1400,
      originDetection: false,
    });
    for (let i = 1; i <= 100; i++) {
      client.increment("hits", 2);
      client.timing("latency", i);
      client.set("users", `u${i % 7}`);
    }
    client.gauge("pool", 40);
    client.gaugeDelta("pool", -3);
    await new Promise((done) => client.close(done));

    expect(await agent.stop(signal)).toBe(0);
    expect(agent.stderr).toContain(`"reader":"${readerName}"`);
    expect(Object.fromEntries(agent.points().map((point) => [point.name, point]))).toMatchObject({
      hits: { type: "sum", temporality: "delta", value: 200, isInt: true, attributes: { env: "prod" } },
      latency: { type: "exponentialHistogram", count: 100, sum: 5050, min: 1, max: 100 },
      users: { type: "gauge", value: 7 },
      pool: { type: "gauge", value: 37 },
    });
  });

  test("localhost hears both families, up to the largest datagram, and can keep senders apart", async () => {
    const port = await freePort();
    const agent = await startWithFile({ reader, endpoint: `localhost:${port}`, enable_ip_only_aggregation: true });
    // macOS sends no datagram over 9,216 bytes by default.
    const largest = { "127.0.0.1": isLinux ? 65_507 : 9000, "::1": isLinux ? 65_527 : 9000 };
    for (const host of LOOPBACKS)
      await sendUdp(port, `${"a:1|c\n".repeat(1400).padStart(largest[host] - 5, "\n")}a:7|c`, host);
    await agent.stop();
    expect(
      agent
        .points()
        .map(({ resource, value }) => [resource["client.address"], value])
        .sort(),
    ).toEqual(LOOPBACKS.map((host) => [host, 1407]));
  });

  test.each([
    ["udp", LOOPBACKS],
    ["udp4", ["127.0.0.1"]],
  ])("0.0.0.0 with %s hears the families that a Go server would", async (transport, heard) => {
    const port = await freePort();
    const agent = await startWithFile({ reader, transport, endpoint: `0.0.0.0:${port}` });
    for (const host of heard) await sendUdp(port, "a:1|c", host);
    expect(await agent.finish()).toEqual([0, [`a ${heard.length}`]]);
    expect(agent.stderr.includes(`udp://[::]:${port}`)).toBe(heard.length === 2);
  });

  test("bad lines are counted exactly, and logged a few times with their sender, escaped", async () => {
    const agent = await startWithFile({ reader });
    const socket = createSocket("udp4").bind(0, "127.0.0.1");
    onTestFinished(() => void socket.close());
    await once(socket, "listening");
    socket.send(`a:1|c\n${"\x1b[2Jb:oops|c\n".repeat(500)}a:2|c`, agent.port, "127.0.0.1");
    await waitFor(async () => (await agent.ownMetric("otel_statsd_accepted_lines")) === 2);

    expect(await agent.ownMetric("otel_statsd_rejected_lines", { reason: "bad_value" })).toBe(500);
    expect(await agent.ownMetric("otelcol_receiver_received_statsd_metrics", { parse_success: "false" })).toBe(500);
    expect(await agent.ownMetric("otelcol_receiver_received_statsd_metrics", { parse_success: "true" })).toBe(2);
    expect(await agent.finish()).toEqual([0, ["a 3"]]);
    const warnings = agent.stderr.split("\n").filter((line) => line.includes("Rejected a line"));
    expect(warnings.length).toBeLessThan(10);
    expect(warnings[0]).toContain(`"sender":"127.0.0.1:${socket.address().port}"`);
    expect(agent.stderr).not.toContain("\x1b");
  });

  test("a port in use is an error that names the key and the fix", async () => {
    const { port } = await startWithFile({ reader });
    const error = await startWithFile({ reader, endpoint: `localhost:${port}` }).catch(({ message }) => message);
    expect(error).toMatch(/exited with 1:[\s\S]*config\.yaml:\d+:\d+.*endpoint.*already in use/);
    expect(error).not.toMatch(/\n\s+at /);
  });

  if (!isLinux) return;

  test("what the kernel drops is counted, so that every datagram is accounted for", async () => {
    const agent = await startWithFile({ reader, socket_buffer_size: 8192 });
    agent.child.kill("SIGSTOP");
    await agent.send(...new Array(2000).fill("a:1|c"));
    agent.child.kill("SIGCONT");
    const counts = () =>
      Promise.all(["accepted_lines", "kernel_dropped_datagrams"].map((name) => agent.ownMetric(`otel_statsd_${name}`)));
    await waitFor(async () => (await counts()).reduce((a, b) => a + b) === 2000);
    expect((await counts())[1]).toBeGreaterThan(1000);
    expect(await agent.ownMetric("otel_statsd_socket_buffer_bytes")).toBe(8192);
    await waitFor(() => agent.stderr.includes("The kernel dropped datagrams"));
  });

  test("a full buffer of new series is read in order, with each datagram's sender", async () => {
    const agent = await startWithFile({ reader, socket_buffer_size: 200_000, enable_ip_only_aggregation: true });
    agent.child.kill("SIGSTOP");
    for (const [round, ip] of ["127.0.0.2", "127.0.0.3"].entries()) {
      const socket = createSocket("udp4").bind(0, ip);
      for (let i = 0; i < 120; i++) {
        // Long and short datagrams are set aside in different ways.
        const padding = i % 8 === 7 ? "\n".repeat(200 + i) : "";
        const packet = `${Array.from({ length: 8 }, (_, j) => `n:1|c|#i:${i}.${j}\n`).join("")}last:${round * 1000 + i}|g`;
        await new Promise((done) => socket.send(padding + packet, agent.port, "127.0.0.1", done));
      }
      socket.close();
    }
    agent.child.kill("SIGCONT");
    await agent.stop();
    const from = (ip, name) =>
      agent.points().filter((point) => point.resource["client.address"] === ip && point.name === name);
    expect([from("127.0.0.2", "n").length, from("127.0.0.3", "n").length]).toEqual([960, 960]);
    expect([from("127.0.0.2", "last")[0].value, from("127.0.0.3", "last")[0].value]).toEqual([119, 1119]);
  });

  test("a capped buffer gives a warning that names the sysctl", async () => {
    const cap = Number(readFileSync("/proc/sys/net/core/rmem_max", "utf8"));
    const agent = await startWithFile({ reader, socket_buffer_size: cap + 4096 });
    expect(agent.stderr).toContain(`sysctl -w net.core.rmem_max=${cap + 4096}`);
  });
});
