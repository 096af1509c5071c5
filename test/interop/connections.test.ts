/** Thousands of clients that stop in mid-line, against the memory budget. */
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { connect as connectTls, createSecureContext } from "node:tls";
import { expect, test } from "vitest";
import { MIB, RUNTIME_BYTES } from "../../model/memory.ts";
import { connectTo, write } from "../receiver/running.ts";
import { startAgent, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { waitFor } from "../support/wait.ts";

const BUDGET_MIB = 256;
const HALF_A_LINE = Buffer.from("a:1|c".padEnd(60_000));

test.each([
  ["TCP", 4000],
  ["TLS", 1000],
])(
  "%s clients with half a line each stay within the budget, and what is not held is counted",
  async (kind, clients) => {
    const { ca, server } = await makeCerts(tempDir());
    const tls = kind === "TLS" ? { cert_file: server.certFile, key_file: server.keyFile } : undefined;
    const agent = await startAgent({
      statsd: { transport: "tcp", tls },
      processors: { memory_limiter: { check_interval: "1s", limit_mib: BUDGET_MIB } },
      exporters: { debug: {} },
    });
    const status = (field) =>
      Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${agent.child.pid}/status`, "utf8"))[1]) / 1024;
    const options = { host: "127.0.0.1", port: agent.port, secureContext: createSecureContext({ ca: ca.cert }) };
    const sockets = [];
    for (let i = 0; i < clients; i++) {
      const socket = await connectTo(options, tls ? connectTls : connect, tls ? "secureConnect" : "connect").catch(
        () => {},
      );
      if (socket !== undefined) sockets.push(socket);
      if (socket !== undefined) await write(socket, HALF_A_LINE);
    }
    const counts = () =>
      Promise.all([
        agent.ownMetric("otel_statsd_accepted_lines"),
        agent.ownMetric("otel_statsd_rejected_lines", { reason: "memory_limit" }),
        agent.ownMetric("otel_statsd_limit_hits", { limit: "connection_memory" }),
      ]);
    // Connections may have a quarter of what the budget leaves beside the runtime, so all but this many must go.
    const mostHeld = (BUDGET_MIB * MIB - RUNTIME_BYTES) / 4 / HALF_A_LINE.length;
    await waitFor(async () => (await counts()).reduce((a, b) => a + b) >= clients - mostHeld);
    for (const socket of sockets) await write(socket, "\n");
    await waitFor(async () => (await counts()).reduce((a, b) => a + b) === clients);
    console.info(kind, { peakMib: status("VmHWM"), counts: await counts() });
    // Connections leave at least 1 MiB for lines.
    expect((await counts())[0]).toBeGreaterThanOrEqual(15);
    expect(status("VmHWM")).toBeLessThan(BUDGET_MIB);
  },
);
