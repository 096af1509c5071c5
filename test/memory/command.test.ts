import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

const LINES = 30_000;

test.runIf(process.platform === "linux")(
  "120 MB of tags stay within a budget of 200 MiB, and their total is exact",
  async () => {
    const endpoint = `127.0.0.1:${await freePort()}`;
    const agent = await startAgent({
      statsd: { transport: "tcp", max_values_per_tag: 20_000 },
      processors: { memory_limiter: { check_interval: "1s", limit_mib: 150 } },
      exporters: { prometheus: { endpoint } },
    });
    expect(agent.stderr).toMatch(/The memory budget is set.*"budget_mib": ?200.*memory_limiter/);
    const socket = connect(agent.port, "127.0.0.1");
    for (let i = 0; i < LINES; i++) {
      if (!socket.write(`hits:1|c|#query:${i}${"x".repeat(4096)}\n`)) await once(socket, "drain");
    }
    await once(socket.end().resume(), "close");
    await waitFor(async () => {
      const lines = (await (await fetch(`http://${endpoint}/metrics`)).text()).split("\n");
      const values = lines
        .filter((line) => line.startsWith("hits_total"))
        .map((line) => Number(line.split(" ").at(-1)));
      return values.reduce((sum, value) => sum + value, 0) === LINES;
    }, "the whole total");
    const peakKiB = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${agent.child.pid}/status`, "utf8"))[1]);
    expect(peakKiB / 1024).toBeLessThan(220);
    expect(agent.stderr).toMatch(/The memory budget admits no new series.*hits|Memory is above the limit/);
  },
);

test("max_values_per_tag names the tag and its metric", async () => {
  const agent = await startAgent({ statsd: { max_values_per_tag: 1 }, exporters: { debug: {} } });
  await agent.send("hits:1|c|#env:prod,request_id:a\nhits:1|c|#env:prod,request_id:b");
  await waitFor(() => /max_values_per_tag is reached.*"hits".*"request_id"/.test(agent.stderr), "the warning");
  expect(await agent.ownMetric("otel_statsd_limit_hits", { limit: "max_values_per_tag" })).toBe(1);
});
