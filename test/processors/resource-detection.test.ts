import { once } from "node:events";
import { createServer } from "node:http";
import { hostname } from "node:os";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { factory } from "../../processors/resource-detection/factory.ts";
import { runCommand } from "../support/agent.ts";
import { batchOf, counter, pointsOf } from "../support/batches.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { at, problemsOf, run } from "./run.ts";

// No test asks a real name server.
vi.mock("node:dns/promises", () => ({
  lookup: async () => ({ address: "192.0.2.1" }),
  lookupService: async () => ({ hostname: "web-1.example.com" }),
  resolveCname: () => Promise.reject(new Error("ENODATA")),
}));

// Every address that a detector could use is on loopback before any test begins.
beforeEach(async () => {
  vi.stubEnv("AWS_EC2_METADATA_SERVICE_ENDPOINT", `http://127.0.0.1:${await freePort()}`);
  const unset = ["ECS_CONTAINER_METADATA_URI_V4", "ECS_CONTAINER_METADATA_URI", "AWS_EC2_METADATA_DISABLED"];
  for (const name of [...unset, "OTEL_RESOURCE_ATTRIBUTES", "OTEL_RESOURCE", "OTEL_SERVICE_NAME"]) vi.stubEnv(name, "");
});
afterEach(() => void vi.unstubAllEnvs());

const input = (attributes = {}) => batchOf([counter("hits", [at(1)])], attributes);
const detected = async (config, attributes = {}) => (await run(factory, config, input(attributes))).points[0].resource;

/** Serves what `answer` returns: a status, a text, a document, or "hang". */
async function serve(variable, answer) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    const body = answer(request) ?? 404;
    if (typeof body === "number") response.writeHead(body).end();
    else if (body !== "hang") response.end(typeof body === "string" ? body : JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  vi.stubEnv(variable, url);
  return { requests, url };
}

describe("env", () => {
  test("decodes pairs, and overrides unless told not to", async () => {
    vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", " service.name = web+api , query=a=b%2Cc,empty=");
    const expected = { "service.name": "web api", query: "a=b,c", empty: "" };
    expect(await detected({}, { query: "own" })).toEqual(expected);
    expect(await detected({ override: false }, { query: "own" })).toEqual({ ...expected, query: "own" });
  });

  test("OTEL_SERVICE_NAME wins over the pair, and is not decoded", async () => {
    vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", "service.name=old,team=web");
    vi.stubEnv("OTEL_SERVICE_NAME", "c++ shop");
    expect(await detected({})).toEqual({ "service.name": "c++ shop", team: "web" });
  });

  test("falls back to OTEL_RESOURCE, and selects keys", async () => {
    vi.stubEnv("OTEL_RESOURCE", "k8s.pod=a,k8s.uid=b,k8sXpod=c");
    const attributes = { included: ["k8s.*"], excluded: ["*.u?d"] };
    expect(await detected({ env: { attributes } })).toEqual({ "k8s.pod": "a" });
  });

  test.each(["novalue", "a=100%"])("%s stops the start", async (text) => {
    vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", text);
    await expect(detected({})).rejects.toThrow("OTEL_RESOURCE_ATTRIBUTES");
  });
});

describe("system", () => {
  test("takes the first host name that it gets", async () => {
    const from = (...sources) => detected({ detectors: ["system"], system: { hostname_sources: sources } });
    expect(await from()).toEqual({ "host.name": "web-1.example.com", "os.type": process.platform });
    expect(await from("cname", "os")).toMatchObject({ "host.name": hostname() });
    const config = { detectors: ["system"], system: { hostname_sources: ["cname"] }, retry: { enabled: false } };
    await expect(detected(config)).rejects.toThrow("add os to system.hostname_sources");
  });

  test("attributes can be switched, and the first detector wins", async () => {
    vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", "host.name=mine");
    const switches = { "os.type": { enabled: false }, "host.arch": { enabled: true } };
    expect(await detected({ detectors: ["env", "system"], system: { resource_attributes: switches } })).toEqual({
      "host.name": "mine",
      "host.arch": process.arch === "x64" ? "amd64" : process.arch,
    });
  });
});

describe("ecs", () => {
  const container = (id) => ({
    DockerId: id,
    Type: "NORMAL",
    KnownStatus: "RUNNING",
    LogDriver: "awslogs",
    LogOptions: { "awslogs-group": "/ecs/shop", "awslogs-region": "us-west-2", "awslogs-stream": `ecs/${id}` },
  });
  const task = {
    Cluster: "prod",
    TaskARN: "arn:aws:ecs:us-west-2:111122223333:task/prod/158d1c80",
    Family: "shop",
    Revision: "26",
    AvailabilityZone: "us-west-2d",
    LaunchType: "FARGATE",
    Containers: [container("agent"), container("app"), { ...container("init"), KnownStatus: "STOPPED" }],
  };
  const answer = ({ url }) => ({ "/": container("agent"), "/task": task })[url];
  const serveEcs = (handler) => serve("ECS_CONTAINER_METADATA_URI_V4", handler);

  test("describes the task", async () => {
    await serveEcs(answer);
    const group = "arn:aws:logs:us-west-2:111122223333:log-group:/ecs/shop";
    expect(await detected({ detectors: ["ecs"] })).toEqual({
      "cloud.provider": "aws",
      "cloud.platform": "aws_ecs",
      "cloud.account.id": "111122223333",
      "cloud.region": "us-west-2",
      "cloud.availability_zone": "us-west-2d",
      "aws.ecs.cluster.arn": "arn:aws:ecs:us-west-2:111122223333:cluster/prod",
      "aws.ecs.launchtype": "fargate",
      "aws.ecs.task.arn": task.TaskARN,
      "aws.ecs.task.family": "shop",
      "aws.ecs.task.id": "158d1c80",
      "aws.ecs.task.revision": "26",
      "aws.log.group.names": ["/ecs/shop"],
      "aws.log.group.arns": [group],
      "aws.log.stream.names": ["ecs/app"],
      "aws.log.stream.arns": [`${group}:log-stream:ecs/app`],
    });
  });

  test("finds nothing outside ECS, which can be made an error", async () => {
    expect(await detected({ detectors: ["ecs"] })).toEqual({});
    const strict = { detectors: ["ecs"], fail_on_missing_metadata: true, retry: { enabled: false } };
    await expect(detected(strict)).rejects.toThrow("ECS_CONTAINER_METADATA_URI_V4 is not set");
  });

  test("tries again after an error", async () => {
    const failures = [500, "not json"];
    await serveEcs((request) => failures.shift() ?? answer(request));
    const config = { detectors: ["ecs"], timeout: "30s", retry: { initial_interval: "5ms" } };
    expect(await detected(config)).toMatchObject({ "aws.ecs.task.family": "shop" });
  });

  test.each([
    ["hang", "100ms", "no answer in time"],
    ["x".repeat(2 ** 20 + 1), "30s", "more than 1 MiB"],
  ])("gives up on a bad service %#", async (body, timeout, cause) => {
    await serveEcs(() => body);
    await expect(detected({ detectors: ["ecs"], timeout, retry: { enabled: false } })).rejects.toThrow(cause);
  });

  test("refreshes, and keeps the last result through an outage", async () => {
    let current = task;
    await serveEcs(({ url }) => (url === "/task" ? current : {}));
    const config = { detectors: ["ecs"], refresh_interval: "10ms", retry: { enabled: false } };
    const { component, batches, logs } = await run(factory, config);
    const revision = () => {
      component.consume(input());
      return pointsOf(batches.pop())[0].resource["aws.ecs.task.revision"];
    };
    current = { ...task, Revision: "27" };
    await waitFor(() => revision() === "27");
    current = undefined;
    await waitFor(() => logs.some(({ level }) => level === "warn"));
    expect(revision()).toBe("27");
  });
});

describe("ec2", () => {
  const paths = {
    "/latest/dynamic/instance-identity/document": {
      accountId: "111122223333",
      region: "eu-west-1",
      availabilityZone: "eu-west-1b",
      instanceId: "i-0123",
      imageId: "ami-0456",
      instanceType: "t3.micro",
    },
    "/latest/meta-data/hostname": "ip-10-0-0-1.internal",
    "/latest/meta-data/tags/instance": "Name\nteam",
    "/latest/meta-data/tags/instance/team": "web",
  };
  const serveEc2 = (handler) => serve("AWS_EC2_METADATA_SERVICE_ENDPOINT", handler);
  /** IMDSv2: a token for a PUT that names a lifetime, and 401 without the token. */
  const withTokens = ({ method, url, headers }) => {
    if (url !== "/latest/api/token") return headers["x-aws-ec2-metadata-token"] === "t0ken" ? paths[url] : 401;
    return method === "PUT" && headers["x-aws-ec2-metadata-token-ttl-seconds"] ? "t0ken" : 400;
  };

  test("describes the instance and the tags asked for", async () => {
    await serveEc2(withTokens);
    expect(await detected({ detectors: ["ec2"], ec2: { tags: ["^te"], tags_from_imds: true } })).toEqual({
      "cloud.provider": "aws",
      "cloud.platform": "aws_ec2",
      "cloud.account.id": "111122223333",
      "cloud.region": "eu-west-1",
      "cloud.availability_zone": "eu-west-1b",
      "host.id": "i-0123",
      "host.image.id": "ami-0456",
      "host.name": "ip-10-0-0-1.internal",
      "host.type": "t3.micro",
      "ec2.tag.team": "web",
    });
  });

  test("goes on without a token when none arrives", async () => {
    await serveEc2(({ url }) => paths[url] ?? "hang");
    expect(await detected({ detectors: ["ec2"], timeout: "30s" })).toMatchObject({ "host.id": "i-0123" });
  });

  const TAGGED = { detectors: ["ec2"], ec2: { tags: ["^te"], tags_from_imds: true }, timeout: "30s" };
  const QUICK = { initial_interval: "10ms" };

  test.each([
    ["/token", 503],
    ["/document", 500],
    ["/hostname", 429],
    ["/team", 503],
    ["/document", "reset"],
  ])("tries again after %s has failed with %s", async (path, fault) => {
    let faults = 2;
    await serveEc2((request) => {
      if (!request.url.endsWith(path) || faults-- <= 0) return withTokens(request);
      if (fault === "reset") request.socket.resetAndDestroy();
      return fault === "reset" ? "hang" : fault;
    });
    const expected = { "host.id": "i-0123", "host.name": "ip-10-0-0-1.internal", "ec2.tag.team": "web" };
    expect(await detected({ ...TAGGED, retry: QUICK })).toMatchObject(expected);
  });

  test("a fault that lasts costs only its attributes, with a warning", async () => {
    await serveEc2((request) => (request.url.includes("/tags/") ? 503 : withTokens(request)));
    const { points, logs } = await run(factory, { ...TAGGED, retry: { enabled: false } }, input());
    expect(points[0].resource).toMatchObject({ "host.id": "i-0123" });
    expect(logs).toContainEqual(expect.objectContaining({ level: "warn", error: expect.stringContaining("503") }));
  });

  test("another cloud's service is asked once", async () => {
    const { requests } = await serveEc2(() => 404);
    expect([await detected({ ...TAGGED, retry: QUICK }), requests.length]).toEqual([{}, 2]);
  });

  test("finds nothing when no service answers or it is disabled", async () => {
    expect(await detected({ detectors: ["ec2"], timeout: "300ms" })).toEqual({});
    const strict = { detectors: ["ec2"], ec2: { fail_on_missing_metadata: true }, retry: { enabled: false } };
    await expect(detected(strict)).rejects.toThrow("the ec2 detector failed: connect ECONNREFUSED");
    const { requests } = await serveEc2(withTokens);
    vi.stubEnv("AWS_EC2_METADATA_DISABLED", "true");
    expect([await detected({ detectors: ["ec2"] }), requests]).toEqual([{}, []]);
  });

  test("validate contacts no metadata service", async () => {
    const { requests, url } = await serveEc2(withTokens);
    const config = `{receivers: {statsd: {}}, exporters: {debug: {}},
      processors: {resourcedetection: {detectors: [ecs, ec2]}},
      service: {pipelines: {metrics: {receivers: [statsd], processors: [resourcedetection], exporters: [debug]}}}}`;
    const env = { CONFIG: config, ECS_CONTAINER_METADATA_URI_V4: url, AWS_EC2_METADATA_DISABLED: "false" };
    const { code, stderr } = await runCommand(["validate", "--config", "env:CONFIG"], { env });
    expect({ code, stderr, requests }).toEqual({ code: 0, stderr: "", requests: [] });
  });
});

test.each([
  [{ detectors: ["env", "gcp"] }, "detectors.1: the detector gcp is not supported; use env, system, ecs, ec2"],
  [{ ec2: { tags: ["^team$"] } }, "set tags_from_imds"],
])("refuses %j", (config, problem) => {
  expect(problemsOf(factory, config)).toContain(problem);
});

test("the section of a detector that is not supported is no error", () => {
  expect(problemsOf(factory, { eks: { resource_attributes: {} } })).toBe("");
});
