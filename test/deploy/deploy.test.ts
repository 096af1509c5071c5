import { expect, test } from "vitest";
import { spawnCommand, tempDir } from "../support/agent.ts";
import { SCOPE } from "../support/batches.ts";
import { startCloudWatch } from "../support/cloudwatch.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { CLEAN, readProjectFile, validate } from "./configs.ts";

const envOf = (list) => Object.fromEntries(list.map(({ name, value }) => [name, value]));

/** Runs a deployment's own arguments, with its ports moved to free ones on loopback. */
async function startOnLoopback(args, env) {
  const [port, healthPort] = [await freePort(), await freePort()];
  const overrides = [
    `--set=receivers.statsd.endpoint=127.0.0.1:${port}`,
    `--set=extensions.health_check.endpoint=127.0.0.1:${healthPort}`,
    "--set=service.telemetry.metrics.level=none",
  ];
  const agent = spawnCommand([...args, ...overrides], { env });
  await agent.ready();
  const statusOf = async (path) => (await fetch(`http://127.0.0.1:${healthPort}${path}`)).status;
  return Object.assign(agent, { port, statusOf });
}

test("the image is not root's, and its config is valid and listens on the exposed ports", async () => {
  const dockerfile = readProjectFile("deploy/Dockerfile");
  const [, source, target] = /^COPY (deploy\/\S+) (\S+)$/m.exec(dockerfile);
  expect(dockerfile).toContain(`CMD ["--config", "${target}"]`);
  expect(dockerfile).toMatch(/^USER [1-9]/m);
  const config = readProjectFile(source);
  expect(await validate(config)).toEqual(CLEAN);
  expect(/^EXPOSE .*/m.exec(dockerfile)[0].match(/\d+/g)).toEqual(config.match(/(?<=0\.0\.0\.0:)\d+/g));
});

test("the systemd unit's config is valid", async () => {
  const env = { STATE_DIRECTORY: tempDir() };
  expect(await validate(readProjectFile("deploy/systemd/config.yaml"), env)).toEqual(CLEAN);
});

test("the ECS sidecar's config is valid, and needs exactly what its policy allows", async () => {
  const { containerDefinitions } = JSON.parse(readProjectFile("deploy/ecs/task-definition.json"));
  const { command, environment, healthCheck } = containerDefinitions.find(({ name }) => name === "otel-statsd");
  const env = envOf(environment);
  expect(await validate(env.OTEL_STATSD_CONFIG, env)).toEqual(CLEAN);

  const { Statement } = JSON.parse(readProjectFile("deploy/ecs/task-role-policy.json"));
  const isAllowed = ({ action, region, input }) => {
    const arn = `arn:aws:logs:${region}:111122223333:log-group:${input.logGroupName}:log-stream:${input.logStreamName ?? ""}`;
    return Statement.some(
      ({ Action, Resource }) => Action.includes(`logs:${action}`) && arn.startsWith(Resource.slice(0, -1)),
    );
  };
  const cloudWatch = await startCloudWatch({ fault: (call) => !isAllowed(call) && { type: "AccessDeniedException" } });
  const args = [...command, `--set=extensions.inspect.endpoint=127.0.0.1:${await freePort()}`];
  const agent = await startOnLoopback(args, { ...env, AWS_ENDPOINT_URL: cloudWatch.endpoint });
  expect(await agent.statusOf(/:13133([^']+)/.exec(healthCheck.command.at(-1))[1])).toBe(200);
  await sendUdp(agent.port, "hits:3|c");
  expect(await agent.stop()).toBe(0);
  expect(cloudWatch.metrics).toMatchObject([{ namespace: "App", dimensions: { OTelLib: SCOPE.name }, value: 3 }]);
  expect([...cloudWatch.groups.values()]).toMatchObject([{ retention: 7 }]);
  const called = new Set(cloudWatch.calls.map(({ action }) => `logs:${action}`));
  expect(called).toEqual(new Set(Statement.flatMap(({ Action }) => Action)));
});
