/** A pipe can be read only once, so nothing may read a mapping file ahead of the receiver. */
import { expect, test } from "vitest";
import { runCommand } from "../support/agent.ts";

test.skipIf(process.platform === "win32")("a mapping file that comes through a pipe applies", async () => {
  const launcher = ["sh", "-c", 'echo "mappings: [{match: a, name: renamed}]" | "$@"', "sh"];
  const config = `yaml:{receivers: {statsd: {mapping_file: /dev/stdin}}, exporters: {debug: {}},
    service: {pipelines: {metrics: {receivers: [statsd], exporters: [debug]}}}}`;
  const { stdout } = await runCommand(["explain", "--config", config, "a:1|c"], { launcher });
  expect(stdout).toContain("renamed");
});
