import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { runCommand, spawnCommand, startAgent, tempDir } from "../support/agent.ts";
import { AWS_EXAMPLE } from "../support/aws-example.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

const STACK_FRAME = /^\s+at /m;

function runOn(text, ...args) {
  const cwd = tempDir();
  writeFileSync(join(cwd, "config.yaml"), text);
  return runCommand([...args, "--config", "config.yaml"], { cwd });
}

function writePlugin(body) {
  const file = join(tempDir(), "plugin.mjs");
  writeFileSync(file, `import * as z from "${new URL("../../node_modules/zod/index.js", import.meta.url)}";\n${body}`);
  return file;
}

describe("validate", () => {
  test("passes AWS's documented config, warning only of its timers", async () => {
    const stderr = expect.stringMatching(/^Warning: config.yaml:6:5: .*timers are observed as gauge, and awsemf.*\n$/);
    expect(await runOn(AWS_EXAMPLE, "validate")).toEqual({ code: 0, stdout: "", stderr });
  });

  test("the manual's example passes, and its faulty form gives the errors that the manual shows", async () => {
    const manual = readFileSync(new URL("../../docs/configuration.md", import.meta.url), "utf8");
    expect((await runOn(/```yaml\n(.*?)```/s.exec(manual)[1], "validate")).code).toBe(0);
    const faulty = `receivers:
  statsd:
    endpiont: :8125
exporters:
  debug:
service:
  pipelines:
    metrics:
      receivers: [statsd]
      exporters: [debgu]
`;
    expect(await runOn(faulty, "validate")).toEqual({
      code: 1,
      stdout: "",
      stderr: /```text\n(Error: 2 .*?)```/s.exec(manual)[1],
    });
  });

  test("reports a file that a component cannot read", async () => {
    const config = AWS_EXAMPLE.replace("[awsemf]", "[otlp]");
    const args = ["--set", "exporters.otlp={endpoint: 'localhost:9', tls: {ca_file: absent.pem}}"];
    const { code, stderr } = await runOn(config, "validate", ...args);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/exporters.otlp.tls.ca_file: .*absent.pem/)]);
    expect((await runOn(config, "print-config", "--validate=false", ...args)).code).toBe(0);
  });
});

describe("print-config", () => {
  const secrets = "exporters.otlphttp={endpoint: 'https://me:hunter2@localhost:9', headers: {x-key: hunter3}}";

  test("fills in defaults and hides secrets", async () => {
    const gate = "--feature-gates=receiver.statsd.monotonicCounterDefault,+awsemf.nodimrollupdefault";
    const { stdout } = await runOn(AWS_EXAMPLE, gate, "print-config", "--set", secrets);
    expect(stdout).not.toContain("hunter");
    expect(parse(stdout).receivers.statsd).toMatchObject({ transport: "udp", is_monotonic_counter: true });
    expect(parse(stdout).exporters.awsemf.dimension_rollup_option).toBe("NoDimensionRollup");
  });

  test("unredacted, prints a config that reads back as itself", async () => {
    const args = ["print-config", "--mode", "unredacted", "--format", "json"];
    const first = await runOn(AWS_EXAMPLE, ...args, "--set", secrets);
    expect(JSON.parse(first.stdout).exporters.otlphttp.endpoint).toContain("hunter2");
    expect(await runOn(first.stdout, ...args)).toMatchObject({ code: 0, stdout: first.stdout });
  });

  test("is quiet when its reader leaves", async () => {
    const command = spawnCommand(["print-config"]);
    command.child.stdout.destroy();
    expect([await command.exited, command.stderr]).toEqual([0, ""]);
  });
});

test("components lists both spellings, and plugins", async () => {
  const plugin = writePlugin(`export default { kind: "exporter", type: "mine", schema: z.object({}), create() {} };`);
  const { receivers, exporters } = parse((await runCommand(["components", "--plugin", plugin])).stdout);
  expect(receivers).toContainEqual({ name: "statsd" });
  const types = exporters.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  expect(types).toEqual(expect.arrayContaining(["otlp", "otlp_grpc", "otlphttp", "otlp_http", "mine"]));
});

test("--version and --help", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  expect((await runCommand(["--version"])).stdout).toBe(`otel-statsd version ${version}\n`);
  expect(await runCommand(["--help"])).toMatchObject({ code: 0, stdout: expect.stringMatching(/--config.*validate/s) });
});

test.each([
  [["validate"], "needs --config"],
  [["valdiate"], 'did you mean "validate"?'],
  [["my.yaml"], "write --config my.yaml"],
  [["--confg", "a"], "Did you mean --config?"],
  [["--config", "absent.yaml"], "cannot read absent.yaml"],
  [["--shutdown-timeout", "5"], "such as 500ms"],
])("%j fails with advice and no stack trace", async (args, advice) => {
  const { code, stderr } = await runCommand(args);
  expect([code, stderr]).toEqual([1, expect.stringContaining(advice)]);
  expect(stderr).not.toMatch(STACK_FRAME);
});

describe("run", () => {
  test("a port in use is an error with its place", async () => {
    const port = await freePort();
    const holder = createServer().listen(port, "127.0.0.1");
    onTestFinished(() => void holder.close());
    await once(holder, "listening");
    const { code, stderr } = await runOn(`exporters:
  prometheus:
    endpoint: 127.0.0.1:${port}
receivers: {statsd: {endpoint: "127.0.0.1:${await freePort()}"}}
service: {pipelines: {metrics: {receivers: [statsd], exporters: [prometheus]}}, telemetry: {metrics: {level: none}}}
`);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/config.yaml:[23]:\d: exporters.prometheus.*already in use/),
    ]);
    expect(stderr).not.toMatch(STACK_FRAME);
  });

  test.each(["SIGTERM", "SIGINT"])("%s exports the open interval and exits with 0", async (signal) => {
    const agent = await startAgent({
      statsd: { aggregation_interval: "1h" },
      exporters: { debug: { verbosity: "normal" } },
    });
    await agent.send("last.words:41|c\nlast.words:1|c");
    expect(await agent.stop(signal)).toBe(0);
    expect(agent.stderr).toMatch(/last\.words.*\b42\b/);
  });

  test("a second signal ends a shutdown that hangs", async () => {
    const plugin = writePlugin(`export default { kind: "exporter", type: "stuck", schema: z.object({}),
      create: () => ({ consume() {}, shutdown: () => new Promise(() => setInterval(() => {}, 1000)) }) };`);
    const agent = await startAgent(
      { exporters: { stuck: {} } },
      { args: ["--plugin", plugin, "--shutdown-timeout=1h"] },
    );
    while (agent.child.kill("SIGTERM")) await pause(100);
    expect(await agent.exited).toBe(128 + 15);
  });

  test("SIGHUP keeps the old config if the new one is bad, and then takes a good one", async () => {
    const agent = await startAgent({ exporters: { debug: {} } });
    agent.writeConfig({ exporters: { debug: { verbosty: "normal" } } });
    agent.child.kill("SIGHUP");
    await waitFor(() => /did you mean \W+verbosity/.test(agent.stderr));
    agent.writeConfig({ exporters: { debug: { verbosity: "normal" } } });
    agent.child.kill("SIGHUP");
    await waitFor(() => agent.stderr.includes("Config reloaded"));
    await agent.send("after.reload:1|c");
    await waitFor(() => agent.stderr.includes("after.reload"));
    expect(await agent.stop()).toBe(0);
  });

  test("the example config delivers", async () => {
    const [statsd, prometheus, health] = [await freePort(), await freePort(), await freePort()];
    const sets = ["receivers.statsd.aggregation_interval=100ms", "service.telemetry.metrics.level=none"];
    const agent = spawnCommand(["--config", "config.example.yaml", ...sets.map((set) => `--set=${set}`)], {
      env: {
        STATSD_ENDPOINT: `127.0.0.1:${statsd}`,
        PROMETHEUS_ENDPOINT: `127.0.0.1:${prometheus}`,
        HEALTH_ENDPOINT: `127.0.0.1:${health}`,
        INSPECT_ENDPOINT: "127.0.0.1:0",
      },
    });
    await agent.ready();
    await sendUdp(statsd, "orders:3|c");
    const scrape = async () => (await fetch(`http://127.0.0.1:${prometheus}/metrics`)).text();
    await waitFor(async () => /^orders_total.* 3$/m.test(await scrape()));
    expect((await fetch(`http://127.0.0.1:${health}/`)).status).toBe(200);
    expect(await agent.stop()).toBe(0);
  });
});
