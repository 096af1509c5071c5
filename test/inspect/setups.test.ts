import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { runCommand, spawnCommand, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { startInspected } from "./harness.ts";

test("commands reach an extension with TLS and a token, and say what is wrong when they cannot", async () => {
  const { ca, server } = await makeCerts(tempDir());
  const tls = { cert_file: server.certFile, key_file: server.keyFile };
  const agent = await startInspected({ inspect: { tls, token: "t0ken" } });
  const args = ["status", "--json", "--config", agent.configFile];
  const trusting = await runCommand(args, { env: { NODE_EXTRA_CA_CERTS: ca.certFile } });
  expect(JSON.parse(trusting.stdout).state).toBe("ok");
  expect(await runCommand(args)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/certificate[\s\S]*NODE_EXTRA_CA_CERTS/),
  });
  expect(await runCommand(["status", "--endpoint", agent.endpoint])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("https://"),
  });
});

test("commands cover every receiver, as reloads add and remove them", async () => {
  const ports = { "statsd/a": await freePort(), "statsd/b": await freePort() };
  const file = join(tempDir(), "config.yaml");
  const endpoint = `127.0.0.1:${await freePort()}`;
  function configure(...ids) {
    const receiverOf = (id) => [id, { endpoint: `127.0.0.1:${ports[id]}`, aggregation_interval: "200ms" }];
    const service = {
      extensions: ["inspect"],
      pipelines: { metrics: { receivers: ids, exporters: ["debug"] } },
      telemetry: { metrics: { level: "none" } },
    };
    const receivers = Object.fromEntries(ids.map(receiverOf));
    writeFileSync(
      file,
      stringify({ receivers, exporters: { debug: {} }, extensions: { inspect: { endpoint } }, service }),
    );
  }
  const argsOf = (command) => [command, "--json", "--endpoint", endpoint];
  const ask = async (command) => JSON.parse((await runCommand(argsOf(command))).stdout.split("\n")[0]);
  configure("statsd/a");
  const agent = spawnCommand(["--config", file]);
  await agent.ready();
  const tap = spawnCommand(argsOf("tap"));
  await waitFor(() => tap.stdout.includes("watching"), "the tap");

  for (const [round, ids] of [["statsd/a", "statsd/b"], ["statsd/b"]].entries()) {
    configure(...ids);
    agent.child.kill("SIGHUP");
    await waitFor(() => agent.stderr.split("Config reloaded").length > round + 1, "the reload");
    for (const id of ids) {
      const seen = new RegExp(`"receiver":"${id}".*"line":"round${round}:1`);
      await waitFor(async () => {
        await sendUdp(ports[id], [`round${round}:1|c`]);
        return seen.test(tap.stdout);
      }, `a line from ${id}`);
    }
    const [flush, status] = await Promise.all(["wait-flush", "status"].map(ask));
    expect([flush, status].map(({ receivers }) => receivers.map(({ id }) => id).sort())).toEqual([ids, ids]);
    let rows = [];
    // The last round's count of the metrics may still be shared, for up to 3 s on a busy machine.
    await waitFor(async () => {
      rows = (await ask("top")).metrics.filter(({ name }) => name === `round${round}`);
      return rows.length > 0;
    }, "a fresh count");
    expect(rows.map(({ receiver }) => receiver).sort()).toEqual(ids);
  }
});
