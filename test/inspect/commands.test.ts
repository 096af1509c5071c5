import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand, tempDir } from "../support/agent.ts";
import { startHttpServer } from "../support/http.ts";
import { freePort } from "../support/net.ts";
import { readOtlpFile, totalOf } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { ESCAPES, startInspected, UNSAFE } from "./harness.ts";

const linesOf = (text) => text.split("\n").slice(0, -1);
const messagesOf = (text) => linesOf(text).map((line) => JSON.parse(line));

test("tap streams the chosen lines with their senders, as harmless text, until the agent stops", async () => {
  const agent = await startInspected();
  const { send, address } = await agent.client();
  const [matching, invalid, json] = [["--match", "api.*"], ["--invalid"], ["--json"]].map((flags) =>
    agent.command(["tap", ...flags]),
  );
  await waitFor(() => matching.stderr.includes("Watching") && invalid.stderr.includes("Watching") && json.stdout);
  const sent = ["db.calls:1|c", `api.${ESCAPES}:1|c`, "api.calls:many|c"];
  await send(...sent);
  await waitFor(() => linesOf(matching.stdout).length === 2 && invalid.stdout && linesOf(json.stdout).length === 4);

  expect(linesOf(matching.stdout)[0]).toMatch(new RegExp(`^[\\d:.]{12}  ${address} +api\\.\\\\u001b\\[2J`));
  expect(linesOf(invalid.stdout)).toEqual([
    expect.stringMatching(/api.calls:many\|c {2}<- bad_value: .* not a number$/),
  ]);
  expect(messagesOf(json.stdout).slice(1)).toMatchObject(sent.map((line) => ({ type: "line", line, sender: address })));
  expect(matching.stdout + json.stdout).not.toMatch(UNSAFE);

  await agent.stop();
  expect(await matching.exited).toBe(1);
  expect(matching.stderr).toContain("closed the connection");
});

test("top ranks by rate, undoes sampling and suggests a rate", async () => {
  const agent = await startInspected();
  const { send } = await agent.client();
  const lines = [...Array(4).fill("sampled:1|c|@0.01"), "level:1|g", "level:2|g", `odd${ESCAPES}:1|ms`];
  const sending = setInterval(() => send(...lines), 50);
  const [json, text] = [["--json"], []].map((flags) => agent.command(["top", "--window=1s", "--target=100", ...flags]));
  const codes = await Promise.all([json.exited, text.exited]).finally(() => clearInterval(sending));
  expect(codes).toEqual([0, 0]);

  const [sampled, level, odd] = JSON.parse(json.stdout).metrics;
  expect(sampled.estimatedPerSecond / sampled.linesPerSecond).toBeCloseTo(100);
  expect(sampled.linesPerSecond / level.linesPerSecond).toBeCloseTo(2);
  // Two significant digits are within 5%.
  expect(Math.abs((sampled.suggestedSampleRate * sampled.estimatedPerSecond) / 100 - 1)).toBeLessThan(0.05);
  expect([level.suggestedSampleRate, odd.suggestedSampleRate, odd.name]).toEqual([null, 1, `odd${ESCAPES}`]);
  expect(text.stdout).toMatch(/RECEIVED\/S +ESTIMATED\/S +SUGGESTED .*\n.* counter +sampled\n.* - +1 +gauge +level\n/);
  expect(text.stdout + json.stdout).not.toMatch(UNSAFE);
});

test("wait-flush returns after an idle interval, and once earlier lines have been passed on", async () => {
  const path = join(tempDir(), "out.json");
  const agent = await startInspected({ exporters: { file: { path } }, statsd: { aggregation_interval: "700ms" } });
  const idle = agent.command(["wait-flush"]);
  expect(await idle.exited).toBe(0);
  expect(idle.stdout).toMatch(/^Waiting for the next flush of statsd \(in \d+ms, every 700ms\)\.\nFlushed/);

  await agent.send("orders:3|c");
  const busy = agent.command(["wait-flush", "--json"]);
  expect(await busy.exited).toBe(0);
  expect(messagesOf(busy.stdout)).toMatchObject([
    { type: "waiting", receivers: [{ id: "statsd" }] },
    { type: "flushed" },
  ]);
  expect(totalOf(readOtlpFile(path), "orders")).toBe(3);
});

test("wait-flush gives up at its timeout, and takes a shutdown's flush for one", async () => {
  const agent = await startInspected({ statsd: { aggregation_interval: "1h" } });
  const [hasty, patient] = [agent.command(["wait-flush", "--timeout=200ms"]), agent.command(["wait-flush"])];
  expect([await hasty.exited, hasty.stderr]).toEqual([1, "Error: no flush within 200ms\n"]);
  await waitFor(() => patient.stdout.includes("every 1h"));
  await agent.stop();
  expect(await patient.exited).toBe(0);
});

test("commands say so when no agent answers, or something else does", async () => {
  const env = { OTEL_STATSD_INSPECT_ENDPOINT: `127.0.0.1:${await freePort()}` };
  for (const result of await Promise.all(
    ["tap", "top", "status", "wait-flush"].map((name) => runCommand([name], { env })),
  )) {
    expect(result).toMatchObject({ code: 1, stdout: "" });
    expect(result.stderr).toContain(`no agent answers at http://${env.OTEL_STATSD_INSPECT_ENDPOINT}`);
  }
  for (const [type, body] of [
    ["text/html", "<p>"],
    ["application/json", '{"status":"ok"}'],
  ]) {
    const other = await startHttpServer((response) => response.writeHead(200, { "content-type": type }).end(body));
    expect((await runCommand(["status", "--endpoint", other.url])).stderr).toContain("is not the inspect extension");
  }
});
