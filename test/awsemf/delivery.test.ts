import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { factory } from "../../exporters/awsemf/factory.ts";
import { Temporality } from "../../model/metrics.ts";
import { DUMMY_AWS, tempDir } from "../support/agent.ts";
import { batchOf, counter, point } from "../support/batches.ts";
import { makeCerts } from "../support/certs.ts";
import { ROLE_CREDENTIALS, startCloudWatch } from "../support/cloudwatch.ts";
import { recordingContext, startComponent } from "../support/context.ts";
import { startProxy } from "../support/http.ts";
import { waitFor } from "../support/wait.ts";
import { PLAIN } from "./convert.ts";

const SENT = "otelcol_exporter_sent_metric_points";
const hits = (...points) => batchOf([counter("hits", points.length > 0 ? points : [point(3)])]);
const actionsOf = (cloudWatch) => cloudWatch.calls.map(({ action }) => action);

beforeEach(() => {
  for (const [name, value] of Object.entries({ ...DUMMY_AWS, AWS_PROFILE: undefined })) vi.stubEnv(name, value);
});
afterEach(() => vi.unstubAllEnvs());

/** Sends one batch, and waits until each of its points is sent or dropped. */
async function deliver(cloudWatch, config = {}, batch = hits(), handover = undefined) {
  const retry_on_failure = { initial_interval: "5ms", max_interval: "20ms" };
  const settings = { ...PLAIN, endpoint: cloudWatch.endpoint, max_retries: 0, retry_on_failure, ...config };
  const exporter = await startComponent(factory, settings, { handover });
  await exporter.component.consume(batch);
  await waitFor(() => exporter.component.queue().size === 0);
  return exporter;
}

/** A fault that strikes the first calls of one action. */
function failing(action, ...faults) {
  return (call) => (call.action === action ? faults.shift() : undefined);
}

describe("log groups and streams", () => {
  test("are created with tags and retention, and the call is signed and marked as EMF", async () => {
    const cloudWatch = await startCloudWatch();
    const config = {
      region: "eu-west-1",
      log_group_name: "/g",
      log_stream_name: "s",
      log_retention: 7,
      tags: { a: "b" },
    };
    await deliver(cloudWatch, config);
    expect(cloudWatch.groups.get("/g")).toEqual({ streams: new Set(["s"]), tags: { a: "b" }, retention: 7 });
    expect(cloudWatch.statistics("hits").sum).toBe(3);
    expect(cloudWatch.calls.at(-1)).toMatchObject({
      region: "eu-west-1",
      headers: { "x-amzn-logs-format": "json/emf" },
    });
  });

  test("an existing group is left as it is", async () => {
    const cloudWatch = await startCloudWatch();
    cloudWatch.actions.CreateLogGroup({ logGroupName: "/g" });
    await deliver(cloudWatch, { log_group_name: "/g", log_retention: 7 });
    expect(actionsOf(cloudWatch)).toEqual(["PutLogEvents", "CreateLogStream", "PutLogEvents"]);
  });

  test("streams that miss one group at once all get through", async () => {
    const cloudWatch = await startCloudWatch();
    const points = ["a", "b", "c", "d"].map((pod) => point(1, { pod }));
    await deliver(cloudWatch, { log_stream_name: "{PodName}", retry_on_failure: { enabled: false } }, hits(...points));
    expect(cloudWatch.events.map(({ stream }) => stream).sort()).toEqual(["a", "b", "c", "d"]);
  });

  test.each([
    ["ThrottlingException", 7],
    ["AccessDeniedException", undefined],
  ])("%s from PutRetentionPolicy costs no metric", async (type, retention) => {
    const cloudWatch = await startCloudWatch({ fault: failing("PutRetentionPolicy", { type }) });
    await deliver(cloudWatch, { log_group_name: "/g", log_retention: 7 });
    expect([cloudWatch.groups.get("/g").retention, cloudWatch.statistics("hits").sum]).toEqual([retention, 3]);
  });
});

describe("failures", () => {
  test.each([
    { type: "ThrottlingException" },
    { type: "OperationAbortedException" },
    { type: "ExpiredTokenException" },
    { type: "ServiceUnavailableException", status: 503 },
    { type: "InternalFailure", status: 500 },
    "reset",
  ])("%j is retried", async (fault) => {
    const cloudWatch = await startCloudWatch({ fault: failing("PutLogEvents", fault, fault, fault) });
    const { metric, dropped } = await deliver(cloudWatch);
    expect([cloudWatch.statistics("hits").sum, metric(SENT), dropped()]).toEqual([3, 1, 0]);
  });

  test.each([{ timeout: "1s" }, { request_timeout_seconds: 1 }])("%j ends a hanging call", async (config) => {
    const cloudWatch = await startCloudWatch({ fault: failing("PutLogEvents", "hang") });
    await deliver(cloudWatch, { timeout: "10m", request_timeout_seconds: 600, ...config });
    expect(cloudWatch.statistics("hits").sum).toBe(3);
  });

  test.each(["InvalidParameterException", "AccessDeniedException", "UnrecognizedClientException"])(
    "%s is final, counted and named",
    async (type) => {
      const cloudWatch = await startCloudWatch({ fault: () => ({ type }) });
      const { dropped, logs } = await deliver(cloudWatch);
      expect([cloudWatch.calls.length, dropped("rejected")]).toEqual([1, 1]);
      expect(logs.at(-1).error).toContain(type);
    },
  );

  test("max_retries repeats a call within one attempt", async () => {
    const cloudWatch = await startCloudWatch({
      fault: failing("PutLogEvents", { type: "InternalFailure", status: 500 }),
    });
    await deliver(cloudWatch, { max_retries: 1, retry_on_failure: { enabled: false } });
    expect(cloudWatch.statistics("hits").sum).toBe(3);
  });

  test("only the throttled request of a batch is sent again", async () => {
    const faults = [{ type: "ThrottlingException" }, { type: "ThrottlingException" }];
    const cloudWatch = await startCloudWatch({ fault: ({ input }) => input.logStreamName === "b" && faults.shift() });
    await deliver(cloudWatch, { log_stream_name: "{PodName}" }, hits(point(1, { pod: "a" }), point(10, { pod: "b" })));
    expect([cloudWatch.statistics("hits").sum, faults]).toEqual([11, []]);
  });

  test("events that CloudWatch rejects for their age are counted by their points", async () => {
    const cloudWatch = await startCloudWatch();
    const now = Math.floor(Date.now() / 1000);
    const points = [-15 * 24, -73, -73, -71, 0, 3].map((hours) => point(1, {}, now + hours * 3600));
    const { metric, dropped } = await deliver(cloudWatch, { log_retention: 3 }, hits(...points));
    expect([dropped("too_old"), dropped("too_new"), metric(SENT), cloudWatch.statistics("hits").sum]).toEqual([
      3, 1, 2, 2,
    ]);
  });
});

describe("credentials", () => {
  const role = { role_arn: "arn:aws:iam::123456789012:role/metrics", external_id: "shared", region: "eu-north-1" };

  test("role_arn is assumed once, even if STS throttles, and its credentials sign the calls", async () => {
    const cloudWatch = await startCloudWatch();
    const sts = await startCloudWatch({ fault: failing("AssumeRole", { type: "Throttling" }) });
    vi.stubEnv("AWS_ENDPOINT_URL_STS", sts.endpoint);
    await deliver(cloudWatch, role);
    const call = { service: "sts", region: "eu-north-1", input: { RoleArn: role.role_arn, ExternalId: "shared" } };
    expect(sts.calls).toMatchObject([call, call]);
    expect(cloudWatch.calls.at(-1)).toMatchObject({
      accessKey: ROLE_CREDENTIALS.accessKey,
      headers: { "x-amz-security-token": ROLE_CREDENTIALS.token },
    });
    expect(cloudWatch.statistics("hits").sum).toBe(3);
  });

  test("a refused role is reported, and nothing is sent without it", async () => {
    const cloudWatch = await startCloudWatch({ fault: () => ({ type: "AccessDenied", status: 403 }) });
    vi.stubEnv("AWS_ENDPOINT_URL_STS", cloudWatch.endpoint);
    const { dropped, logs } = await deliver(cloudWatch, role);
    expect([actionsOf(cloudWatch), dropped("rejected")]).toEqual([["AssumeRole"], 1]);
    expect(logs.at(-1).error).toContain("AccessDenied");
  });

  test("the SDK's chain finds a profile", async () => {
    const file = join(tempDir(), "credentials");
    const { accessKey, secretKey } = ROLE_CREDENTIALS;
    writeFileSync(file, `[metrics]\naws_access_key_id=${accessKey}\naws_secret_access_key=${secretKey}\n`);
    vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", file)
      .stubEnv("AWS_PROFILE", "metrics")
      .stubEnv("AWS_ACCESS_KEY_ID", undefined);
    const cloudWatch = await startCloudWatch();
    await deliver(cloudWatch);
    expect(cloudWatch.calls.at(-1)).toMatchObject({ action: "PutLogEvents", accessKey, region: DUMMY_AWS.AWS_REGION });
  });
});

describe("the network", () => {
  const once = { retry_on_failure: { enabled: false } };

  test("an unknown certificate is refused unless no_verify_ssl is set, through proxy_address too", async () => {
    const cloudWatch = await startCloudWatch({ tls: (await makeCerts(tempDir())).server });
    const proxy = await startProxy();
    for (const route of [{}, { proxy_address: proxy.url }]) {
      expect((await deliver(cloudWatch, { ...once, ...route })).dropped()).toBe(1);
      expect((await deliver(cloudWatch, { ...once, ...route, no_verify_ssl: true })).dropped()).toBe(0);
    }
    expect(cloudWatch.statistics("hits").sum).toBe(6);
    expect(proxy.requests.at(-1)).toMatchObject({ method: "CONNECT", url: new URL(cloudWatch.endpoint).host });
  });

  test("the environment's proxy is used", async () => {
    const [cloudWatch, proxy] = [await startCloudWatch(), await startProxy()];
    vi.stubEnv("HTTP_PROXY", proxy.url).stubEnv("NO_PROXY", undefined).stubEnv("no_proxy", undefined);
    await deliver(cloudWatch, { ...once, endpoint: cloudWatch.endpoint.replace("127.0.0.1", "backend.test") });
    expect([cloudWatch.statistics("hits").sum, proxy.requests.length]).toEqual([3, cloudWatch.calls.length]);
  });
});

test("a reload keeps the default stream and the baselines, which a preview leaves alone", async () => {
  const cloudWatch = await startCloudWatch();
  const total = (value) => {
    const points = [{ ...point(value), startTime: [1, 0] }];
    return batchOf([{ ...counter("hits", points), aggregationTemporality: Temporality.CUMULATIVE }]);
  };
  const first = await deliver(cloudWatch, { retain_initial_value_of_delta_metric: true }, total(10));
  expect(JSON.parse((await first.component.preview(total(12)))[0])).toMatchObject({ hits: 12 });
  await deliver(cloudWatch, {}, total(15), await first.handOver());
  const { stream } = cloudWatch.events[0];
  expect(cloudWatch.events.map((event) => [event.stream, event.document.hits])).toEqual([
    [stream, 10],
    [stream, 5],
  ]);
});

describe("the config", () => {
  const declared = (fields) => ({ metric_declarations: [{ metric_name_selectors: ["."], ...fields }] });

  test.each([
    [{ dimension_rollup_option: "NoRollup" }, "dimension_rollup_option"],
    [{ output_destination: "stderr" }, "output_destination"],
    [declared({ metric_name_selectors: [] }), "metric_declarations.0.metric_name_selectors"],
    [declared({ metric_name_selectors: ["("] }), "metric_declarations.0.metric_name_selectors.0"],
    [declared({ dimensions: [Array.from({ length: 31 }, (_, i) => `k${i}`)] }), "metric_declarations.0.dimensions.0"],
    [
      declared({ label_matchers: [{ label_names: [], regex: "a" }] }),
      "metric_declarations.0.label_matchers.0.label_names",
    ],
    [{ metric_descriptors: [{ metric_name: "m", unit: "ms" }] }, "metric_descriptors.0.unit"],
    [{ log_retention: 2 }, "log_retention"],
    [{ tags: { team: "a,b" } }, "tags.team"],
    [{ log_group_name: "/a/{Cluster}" }, "log_group_name"],
    [{ log_group_name: "aws/a" }, "log_group_name"],
    [{ log_stream_name: "a:b" }, "log_stream_name"],
    [{ namespace: "é" }, "namespace"],
    [{ region: "us west" }, "region"],
    [{ endpoint: "ftp://logs" }, "endpoint"],
    [{ proxy_address: "socks5://proxy" }, "proxy_address"],
    [{ version: "2" }, "version"],
  ])("%j is an error at %s", (config, path) => {
    expect(factory.schema.safeParse(config).error.issues.map((issue) => issue.path.join("."))).toEqual([path]);
  });

  test("local_mode needs a region", () => {
    vi.stubEnv("AWS_REGION", undefined);
    const create = () => factory.create(factory.schema.parse({ local_mode: true }), recordingContext("awsemf").context);
    expect(create).toThrow("set `region` or AWS_REGION");
  });
});
