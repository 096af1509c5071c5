/** The only tests that use the default ports, so they share a file and run one after the other. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { DUMMY_AWS, runCommand, spawnCommand } from "../support/agent.ts";
import { sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

const scrape = async (port) => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();

test("without --config, the line that it suggests reaches Prometheus, and timings are histograms", async () => {
  const agent = spawnCommand([]);
  await agent.ready();
  const [suggestion] = await waitFor(() => /bash -c .*\/8125'/.exec(agent.stdout));
  expect(agent.stdout).toContain("http://localhost:9464/metrics");
  await sendUdp(8125, "a:1|ms\nb:1|h\nc:1|d");
  execFileSync("sh", ["-c", suggestion]);
  await waitFor(async () => /^hello_world_total.* 1$/m.test(await scrape(9464)));
  expect((await scrape(9464)).match(/^# TYPE [abc]\w* histogram$/gm)).toHaveLength(3);
  expect(agent.stdout).toContain("http://localhost:8127/");
  expect((await runCommand(["status"])).stdout).toContain("udp://127.0.0.1:8125");
  expect(await scrape(8888)).toContain("otelcol_receiver_accepted_metric_points");
  expect(await agent.stop()).toBe(0);
  expect(agent.stderr).toContain("data points");
});

test.each([
  ["SIGTERM to npm", [], (npm) => npm.kill("SIGTERM")],
  ["Ctrl-C", ["--config", "config.example.yaml"], (npm) => process.kill(-npm.pid, "SIGINT")],
])("npm start ends cleanly on %s", async (_, args, stop) => {
  // --ignore-scripts skips the build, which must not change dist/ under the other tests.
  const npm = spawn("npm", ["start", "--ignore-scripts", "--", ...args], {
    detached: true,
    env: { ...process.env, ...DUMMY_AWS, npm_config_update_notifier: "false" },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(npm, "close");
  onTestFinished(() => {
    if (!npm.stderr.closed) process.kill(-npm.pid, "SIGKILL");
  });
  let stderr = "";
  npm.stderr.on("data", (text) => {
    stderr += text;
  });
  await waitFor(() => stderr.includes("Everything is ready"));
  stop(npm);
  expect(await closed).toEqual([0, null]);
  expect(stderr).toContain("Shutdown complete");
});
