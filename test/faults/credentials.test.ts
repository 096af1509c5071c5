/** The built command while its AWS credentials come late, change, expire or cannot be renewed. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DUMMY_AWS, startAgent, tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { ROLE_CREDENTIALS, startCloudWatch } from "../support/cloudwatch.ts";
import { startHttpServer } from "../support/http.ts";
import { startOtlpHttpBackend } from "../support/otlp.ts";
import { waitFor } from "../support/wait.ts";
import { RETRY } from "./harness.ts";

const EXPIRED = { status: 403, headers: { "x-amzn-errortype": "ExpiredTokenException" }, body: "{}" };
const keyOf = ({ headers }) => /Credential=(\w+)/.exec(headers.authorization)[1];

/** An agent that signs for CloudWatch with `awsemf` and for an OTLP backend with `sigv4auth`, and logs JSON. */
async function startSigner(env) {
  const [cloudWatch, otlp, dir] = [await startCloudWatch(), await startOtlpHttpBackend(), tempDir()];
  const credentialsFile = join(dir, "credentials");
  const agent = await startAgent(
    {
      exporters: {
        awsemf: { endpoint: cloudWatch.endpoint, max_retries: 0, retry_on_failure: RETRY },
        otlphttp: { endpoint: otlp.endpoint, auth: { authenticator: "sigv4auth" }, retry_on_failure: RETRY },
      },
      extensions: { sigv4auth: { region: "us-west-2", service: "aps" } },
      service: { telemetry: { logs: { encoding: "json" }, metrics: { level: "none" } } },
    },
    { env: { AWS_SHARED_CREDENTIALS_FILE: credentialsFile, AWS_CONFIG_FILE: join(dir, "config"), ...env } },
  );
  const logged = () => cloudWatch.events.reduce((sum, { document }) => sum + document.hits, 0);
  const entries = () =>
    agent.stderr
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
  const hasRetried = (id, text) => entries().some(({ exporter, error }) => exporter === id && error?.includes(text));
  return Object.assign(agent, {
    cloudWatch,
    otlp,
    credentialsFile,
    entries,
    bothHave: (total) => waitFor(() => logged() === total && otlp.total("hits") === total, `a total of ${total}`),
    bothRetry: (text) => waitFor(() => hasRetried("awsemf", text) && hasRetried("otlphttp", text), text),
  });
}

test("a credentials file that comes late, is rotated or expires is read again, and the logs stay JSON", async () => {
  // With both a profile and keys in the environment, the SDK gives a warning of several lines.
  const agent = await startSigner({ AWS_PROFILE: "default" });
  const writeKeys = (id, secret) =>
    writeFileSync(agent.credentialsFile, `[default]\naws_access_key_id=${id}\naws_secret_access_key=${secret}\n`);
  const lastKeys = () => [agent.cloudWatch.calls.at(-1).accessKey, keyOf(agent.otlp.requests.at(-1))];
  const [first, second] = [DUMMY_AWS.AWS_ACCESS_KEY_ID, ROLE_CREDENTIALS.accessKey];

  await agent.send("hits:1|c");
  await agent.bothRetry("cannot get AWS credentials");
  writeKeys(first, DUMMY_AWS.AWS_SECRET_ACCESS_KEY);
  await agent.bothHave(1);

  writeKeys(second, ROLE_CREDENTIALS.secretKey);
  await agent.send("hits:10|c");
  await agent.bothHave(11);
  expect(lastKeys()).toEqual([second, second]);

  agent.cloudWatch.fault = ({ accessKey }) => accessKey === second && { type: "ExpiredTokenException" };
  agent.otlp.answer = (request) => (keyOf(request) === second ? EXPIRED : undefined);
  await agent.send("hits:100|c");
  await waitFor(() => agent.otlp.requests.at(-1).answer === EXPIRED);
  writeKeys(first, DUMMY_AWS.AWS_SECRET_ACCESS_KEY);
  await agent.bothHave(111);

  await agent.stop();
  expect(agent.entries().some(({ warning }) => warning?.includes("Multiple credential sources"))).toBe(true);
  expect(agent.entries().at(-1).lost_points).toBe(0);
});

test("through an STS outage nothing is signed with expired keys, and nothing is dropped", async () => {
  const faults = { current: undefined, expiresAtMs: 0 };
  const sts = await startHttpServer((response) => {
    const error = `<ErrorResponse><Error><Code>${faults.current}</Code><Message>try again</Message></Error></ErrorResponse>`;
    if (faults.current) return response.writeHead(400).end(error);
    const { accessKey, secretKey } = ROLE_CREDENTIALS;
    faults.expiresAtMs = Date.now() + 1000;
    return response.end(`<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
      <AccessKeyId>${accessKey}</AccessKeyId><SecretAccessKey>${secretKey}</SecretAccessKey><SessionToken>t</SessionToken>
      <Expiration>${new Date(faults.expiresAtMs).toISOString()}</Expiration>
      </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`);
  });
  const tokenFile = join(tempDir(), "token");
  writeFileSync(tokenFile, "oidc-token");
  const agent = await startSigner({
    AWS_ACCESS_KEY_ID: undefined,
    AWS_PROFILE: undefined,
    AWS_ENDPOINT_URL_STS: sts.url,
    AWS_ROLE_ARN: "arn:aws:iam::123456789012:role/writer",
    AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile,
  });
  await agent.send("hits:1|c");
  await agent.bothHave(1);

  faults.current = "InvalidIdentityToken";
  await waitFor(() => Date.now() > faults.expiresAtMs);
  const requests = () => [agent.cloudWatch.calls.length, agent.otlp.requests.length];
  const before = requests();
  await agent.send("hits:10|c");
  await agent.bothRetry("InvalidIdentityToken");
  faults.current = "IDPCommunicationError";
  const asked = sts.requests.length;
  // Each of the two asks up to three times in one attempt.
  await waitFor(() => sts.requests.length > asked + 7);
  expect(requests()).toEqual(before);

  faults.current = undefined;
  await agent.bothHave(11);
  expect(agent.entries().filter(({ msg }) => msg.includes("dropping"))).toEqual([]);
  expect(agent.stderr).not.toContain("oidc-token");
});

test("include_system_ca_certs_pool keeps the authorities of NODE_EXTRA_CA_CERTS", async () => {
  const { ca, server, stranger } = await makeCerts(tempDir());
  const backend = await startOtlpHttpBackend({ tls: { cert: server.cert, key: server.key } });
  const to = (tls) => ({ endpoint: backend.endpoint, tls: { ca_file: stranger.certFile, ...tls } });
  const agent = await startAgent(
    { exporters: { otlphttp: to({ include_system_ca_certs_pool: true }), "otlphttp/alone": to({}) } },
    { env: { NODE_EXTRA_CA_CERTS: ca.certFile } },
  );
  await agent.send("hits:7|c");
  await agent.stop();
  expect(backend.total("hits")).toBe(7);
  expect(agent.stderr).toMatch(/otlphttp\/alone.*certificate/);
});
