/** Timers observed as `gauge` make a point of each sample, so their memory grows with lines and not with series. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";

test.runIf(process.platform === "linux")("a burst of samples stays near a budget of 200 MiB", async () => {
  const backend = Object.assign(await startOtlpHttpBackend(), { answer: "hang" });
  const agent = await startAgent(
    {
      statsd: { transport: "tcp", aggregation_interval: "1h" },
      processors: { memory_limiter: { check_interval: "1s", limit_mib: 150 } },
      exporters: { otlphttp: { endpoint: backend.endpoint, compression: "none" } },
    },
    { args: ["--shutdown-timeout", "100ms"] },
  );
  const socket = connect(agent.port, "127.0.0.1");
  await once(socket.end("latency:12|ms|#env:prod\n".repeat(2_500_000)).resume(), "close");
  await waitFor(
    async () => (await agent.ownMetric("otel_statsd_rejected_lines", { reason: "sample_buffer_full" })) > 0,
  );
  const peakKiB = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${agent.child.pid}/status`, "utf8"))[1]);
  expect(peakKiB / 1024).toBeLessThan(200 * 1.1);
});
