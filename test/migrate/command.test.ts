import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ConfigError } from "../../config/error.ts";
import { detectFormat } from "../../migrate/detect.ts";
import { convertFile, writeFiles } from "../../migrate/migrate.ts";
import { runCommand, tempDir } from "../support/agent.ts";
import { startHttpServer } from "../support/http.ts";
import { fileWith } from "./support.ts";

const SAMPLES = {
  "cloudwatch-agent": '{\n"metrics": {"namespace": "Shop", "metrics_collected": {"statsd": {}}}\n}\n',
  datadog: "# receivers:\napi_key: hunter2\ntags: [city:Zürich]\n",
  telegraf: '# {port: 1}\n[global_tags]\ncity = "Zürich"\n[[inputs.statsd]]\n',
  etsy: "/* mappings */\n{\n  port: 8125 // UDP\n, graphiteHost: 'graphite'\n}\n",
  "statsd-exporter": "mappings:\n- match: a.*\n  name: a\n",
};

test.each([
  ...Object.entries(SAMPLES),
  ["collector", "receivers:\n  statsd:\n    mappings:\n"],
  ["collector", '{"receivers": {"statsd": {"port": 1}}}'],
  ["etsy", "(function () { return { 'backends': [] }; })()"],
  ["datadog", "api_key: x\nlogs_config:\n  pipelines: 4\n"],
  [undefined, "name: app\n"],
])("%s is detected from its text", (format, text) => {
  expect(detectFormat(text)).toBe(format);
});

test.each(Object.entries(SAMPLES).slice(0, 4))("%s reads the same with a mark, CRLF or UTF-16", async (_, text) => {
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  const clean = await convertFile({ file: fileWith(text) });
  for (const bytes of [
    Buffer.from(windows),
    Buffer.from(windows, "utf16le"),
    Buffer.from(windows, "utf16le").swap16(),
  ]) {
    expect(await convertFile({ file: fileWith(bytes) })).toEqual(clean);
  }
});

test.each([
  ['[[inputs.statsd]]\npassword = hunter2"\n', /old.conf:2:\d+: invalid TOML/],
  ['{"metrics_collected": {},\n"key": hunter2}', /old.conf:2:8: invalid JSON/],
  ["{ port: 1,\n  key: 'hunter2' 'x' }", /old.conf:2:18: invalid JavaScript/],
  ['api_key: "hunter2\nsite: x\n', /invalid YAML/],
  ["api_key: x\ndogstatsd_port: hunter2\n", /old.conf: dogstatsd_port: must be a number/],
  ['[[inputs.cpu]]\npassword = "hunter2"\n', /inputs.statsd: is missing/],
  ['{"logs": {"logs_collected": {}}}', /metrics.metrics_collected.statsd: is missing/],
  ["```toml\n[[inputs.statsd]]\n```\n", /old.conf:1:1: invalid TOML: this line is a Markdown fence/],
  ["apiVersion: v1\nkind: ConfigMap\ndata:\n  a: |\n    pipelines:\n", /old.conf: is a Kubernetes manifest/],
  ["site: x\ndatadog:\n  apiKey: hunter2\n", /old.conf: datadog: holds a Helm chart's values/],
  ["\n", /old.conf: is empty/],
  ["hunter2", /add --from with one of collector, /],
])("%j gets an error that quotes no value", async (text, expected) => {
  const { message } = await convertFile({ file: fileWith(text) }).catch((error) => error);
  expect(message).toMatch(expected);
  expect(message).not.toContain("hunter2");
});

test.each(["datadog.yaml", "config.js"])("an empty %s gives no config of defaults", async (name) => {
  await expect(convertFile({ file: fileWith("", name) })).rejects.toThrow(`${name}: is empty`);
});

test("no file is written if one exists, and the source is never replaced", () => {
  const source = fileWith("old", "collector.yaml");
  const files = { "otel-statsd.yaml": "new", "collector.yaml": "new" };
  expect(() => writeFiles(files, dirname(source), false)).toThrow("add --force");
  expect(() => writeFiles(files, dirname(source), true, source)).toThrow("is the file being migrated");
  expect(readdirSync(dirname(source))).toEqual(["collector.yaml"]);
  expect(readFileSync(source, "utf8")).toBe("old");
});

test("the command reports, keeps secrets private, connects to nothing and replaces no file", async () => {
  const backend = await startHttpServer();
  const source = fileWith(`
[global_tags]
dc = "\${DC}"
[[inputs.statsd]]
delete_sets = false
"odd\\u001b[2J" = 1
[[inputs.cpu]]
[[outputs.http]]
url = "${backend.url}/write?key=hunter2"
data_format = "prometheusremotewrite"
username = "u"
password = "hunter2"
[[outputs.influxdb]]
password = "hunter3"`);
  chmodSync(source, 0o600);
  const out = join(tempDir(), "new", "dir");
  const target = join(out, "otel-statsd.yaml");
  const run = () => runCommand(["migrate", source, "--out", out], { env: { DC: "expanded" } });

  const { code, stdout, stderr } = await run();
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/a Telegraf config.*Carried over:.*Unsupported:.*delete_sets.*outputs.influxdb.*inputs.cpu/s);
  expect(stdout).not.toMatch(/hunter|\p{Cc}\[2J/u);
  const text = readFileSync(target, "utf8");
  expect(text).toContain("value: ${DC}");
  expect(text).toContain("password: hunter2");
  expect(text).not.toContain("hunter3");
  expect(statSync(target).mode & 0o777).toBe(0o600);

  writeFileSync(target, "edited");
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining("add --force") });
  expect(readFileSync(target, "utf8")).toBe("edited");
  expect(backend.sockets).toEqual([]);
});

test("flags come after --, --force replaces, and what cannot be checked on this machine is a warning", async () => {
  const out = dirname(fileWith("old", "otel-statsd.yaml"));
  const flags = ["/bin/statsd_exporter", "--statsd.mapping-config", "/no/such/mapping.yaml", "--statsd.listen-tcp="];
  const { code, stderr } = await runCommand([
    "migrate",
    "--from",
    "statsd-exporter",
    "--out",
    out,
    "--force",
    "--",
    ...flags,
  ]);
  expect(code).toBe(0);
  expect(stderr).toMatch(/^Warning: validate fails on this machine: .*cannot read \/no\/such\/mapping.yaml/);
  expect(readFileSync(join(out, "otel-statsd.yaml"), "utf8")).toContain("mapping_file: /no/such/mapping.yaml");
});

test("a reference to a URL is kept and not fetched", async () => {
  const server = await startHttpServer();
  const source = fileWith(`
receivers: { statsd: { prefix: "\${${server.url}/prefix}" } }
exporters: { debug: {} }
service: { pipelines: { metrics: { receivers: [statsd], exporters: [debug] } } }`);
  const out = tempDir();
  const { code, stderr } = await runCommand(["migrate", source, "--out", out]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining("so it was not checked") });
  expect(readFileSync(join(out, "otel-statsd.yaml"), "utf8")).toContain(`\${${server.url}/prefix}`);
  expect(server.requests).toEqual([]);
});

test("a value of any shape under any key gives a conversion or a clear error", async () => {
  const KEYS = {
    etsy: "port servers address backends graphiteHost graphite histogram bins percentThreshold repeater host gaugesMaxTTL",
    datadog:
      "tags dogstatsd_port dogstatsd_mapper_profiles prefix mappings match name histogram_percentiles otlp_config",
    "cloudwatch-agent":
      "agent metrics_collected statsd append_dimensions aggregation_dimensions InstanceId credentials",
  };
  const file = fileWith("");
  for (const [from, keys] of Object.entries(KEYS)) {
    const key = fc.constantFrom(...keys.split(" "), "__proto__");
    const { map } = fc.letrec((tie) => ({
      value: fc.oneof({ maxDepth: 4 }, fc.constantFrom(null, 0, true, "", "a", "${A}"), tie("map"), tie("list")),
      map: fc.dictionary(key, tie("value"), { maxKeys: 3 }),
      list: fc.array(tie("value"), { maxLength: 2 }),
    }));
    for (const tree of fc.sample(map, { seed: 1, numRuns: 60 })) {
      const metrics = { metrics_collected: { statsd: tree }, ...tree };
      writeFileSync(file, JSON.stringify(from === "cloudwatch-agent" ? { metrics } : tree));
      const result = await convertFile({ file, from }).catch((error) => error);
      expect(result instanceof ConfigError || "files" in result, result.stack).toBe(true);
    }
  }
});
