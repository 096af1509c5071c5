import { createHash, createHmac } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { factory as awsEmf } from "../../exporters/awsemf/factory.ts";
import { factory as carbon } from "../../exporters/carbon/factory.ts";
import { factory as basicAuth } from "../../extensions/basic-auth/factory.ts";
import { factory as bearerAuth } from "../../extensions/bearer-token-auth/factory.ts";
import { factory as sigv4Auth } from "../../extensions/sigv4-auth/factory.ts";
import { scopeOfHost } from "../../extensions/sigv4-auth/scope.ts";
import { authenticatorFor } from "../../pipeline/extensions.ts";
import { DUMMY_AWS, tempDir } from "../support/agent.ts";
import { recordingContext, startComponent } from "../support/context.ts";
import { startHttpServer } from "../support/http.ts";
import { openClient } from "./harness.ts";

const auth = { authenticator: "auth" };

/** Returns a function that makes one authenticated request, and gives it as the server saw it. */
async function poster(factory, config, path = "/") {
  const server = await startHttpServer();
  const { component } = await startComponent(factory, config);
  const client = openClient({ auth, headers: { "X-Tenant": "a  b" } }, server.url + path, { auth: component });
  return () => client.post().then(() => server.requests.at(-1));
}

test("basicauth sends RFC 7617's example", async () => {
  const post = await poster(basicAuth, { client_auth: { username: "Aladdin", password: "open sesame" } });
  expect((await post()).headers.authorization).toBe("Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==");
});

test.each([
  [{ token: "t" }, { authorization: "Bearer t" }],
  [{ tokens: ["t", "u"], scheme: "Api-Token" }, { authorization: "Api-Token t" }],
  [{ token: "t", scheme: "", header: "X-Key" }, { "x-key": "t" }],
])("bearertokenauth with %j", async (config, headers) => {
  expect((await (await poster(bearerAuth, config))()).headers).toMatchObject(headers);
});

test.each([
  [bearerAuth, (filename) => ({ filename }), (value) => `Bearer ${value}`],
  [
    basicAuth,
    (password_file) => ({ client_auth: { username: "me", password_file } }),
    (v) => `Basic ${btoa(`me:${v}`)}`,
  ],
])("a rotated file takes effect, and a missing one keeps the last value (%#)", async (factory, configOf, header) => {
  const file = join(tempDir(), "credential");
  await expect(poster(factory, configOf(file))).rejects.toThrow("cannot read the file");
  writeFileSync(file, "old\n");
  const post = await poster(factory, configOf(file));
  writeFileSync(file, "new\r\n");
  expect((await post()).headers.authorization).toBe(header("new"));
  rmSync(file);
  expect((await post()).headers.authorization).toBe(header("new"));
});

test.each([
  [bearerAuth, {}, "needs a token"],
  [bearerAuth, { token: "t", tokens: ["u"] }, "not both"],
  [basicAuth, { client_auth: { username: "a:b" } }, "colon"],
  [basicAuth, { htpasswd: { inline: "a:b" } }, "incoming"],
  [awsEmf, { auth }, "signs its own requests"],
  [carbon, { auth }, "has no authentication"],
  [sigv4Auth, { assume_role: { external_id: "x" } }, "needed to assume"],
])("a wrong config is refused (%#)", (factory, config, message) => {
  expect(factory.schema.safeParse(config).error?.message).toContain(message);
});

test("an extension that does not suit the exporter is a config error", async () => {
  const { component } = await startComponent(sigv4Auth, { region: "us-west-2" });
  const use = (extension, target) => () =>
    authenticatorFor(recordingContext("e", { auth: extension }).context, auth, target);
  expect(use(component, "grpc")).toThrow(/^auth.authenticator: .*cannot serve gRPC/);
  expect(use(component, new URL("http://localhost"))).toThrow("set service on sigv4auth");
  expect(use({}, "grpc")).toThrow("is no authenticator");
});

/** Signature Version 4, step by step from AWS's description, sharing no code with the signer. */
function signatureOf({ method, url, headers, body }, secret, scope, signedHeaders) {
  const sha256 = (data) => createHash("sha256").update(data).digest("hex");
  const [path, query = ""] = url.split("?");
  const canonical = [
    method,
    path.split("/").map(encodeURIComponent).join("/"),
    query.split("&").sort().join("&"),
    ...signedHeaders.split(";").map((name) => `${name}:${headers[name].replace(/ +/g, " ")}`),
    "",
    signedHeaders,
    sha256(body),
  ].join("\n");
  const toSign = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical)].join("\n");
  const hmac = (key, text) => createHmac("sha256", key).update(text).digest();
  return [...scope.split("/"), toSign].reduce(hmac, `AWS4${secret}`).toString("hex");
}

function verify(request, secret) {
  const pattern = /^AWS4-HMAC-SHA256 Credential=(\w+)\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/;
  const [, keyId, scope, signedHeaders, signature] = pattern.exec(request.headers.authorization);
  expect(signature).toBe(signatureOf(request, secret, scope, signedHeaders));
  expect(signedHeaders.split(";")).toEqual(expect.arrayContaining(["host", "x-amz-date"]));
  return { keyId, scope: scope.split("/").slice(1, 3) };
}

describe("sigv4auth", () => {
  beforeEach(() => {
    for (const [name, value] of Object.entries({ ...DUMMY_AWS, AWS_PROFILE: undefined })) vi.stubEnv(name, value);
  });
  afterEach(() => vi.unstubAllEnvs());

  test("the check gives the signature that AWS publishes for its get-vanilla example", () => {
    const headers = { host: "example.amazonaws.com", "x-amz-date": "20150830T123600Z" };
    const [secret, scope] = ["wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY", "20150830/us-east-1/service/aws4_request"];
    expect(signatureOf({ method: "GET", url: "/", headers, body: "" }, secret, scope, "host;x-amz-date")).toBe(
      "5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31",
    );
  });

  test("signs the path, the query, the headers and the body", async () => {
    const post = await poster(sigv4Auth, { region: "eu-west-1", service: "aps" }, "/ws%201/write?b=2&a=x%20y");
    const signed = verify(await post(), DUMMY_AWS.AWS_SECRET_ACCESS_KEY);
    expect(signed).toEqual({ keyId: DUMMY_AWS.AWS_ACCESS_KEY_ID, scope: ["eu-west-1", "aps"] });
  });

  test.each([
    ["AssumeRole", 3_600_000, 1],
    ["AssumeRole", 60_000, 2],
    ["AssumeRoleWithWebIdentity", 3_600_000, 1],
  ])("%s with credentials that last %i ms asks STS %i times for two requests", async (action, lifeMs, calls) => {
    const credentials = `<AccessKeyId>ROLEKEY</AccessKeyId><SecretAccessKey>role-secret</SecretAccessKey>
      <SessionToken>session</SessionToken><Expiration>${new Date(Date.now() + lifeMs).toISOString()}</Expiration>`;
    const result = `<${action}Result><Credentials>${credentials}</Credentials></${action}Result>`;
    const sts = await startHttpServer((response) => response.end(`<${action}Response>${result}</${action}Response>`));
    vi.stubEnv("AWS_ENDPOINT_URL", sts.url);
    const tokenFile = join(tempDir(), "token");
    writeFileSync(tokenFile, "oidc-token");
    const arn = "arn:aws:iam::123456789012:role/writer";
    const [keys, asked] =
      action === "AssumeRole"
        ? [{ external_id: "outside" }, { ExternalId: "outside" }]
        : [{ web_identity_token_file: tokenFile }, { WebIdentityToken: "oidc-token" }];
    const post = await poster(sigv4Auth, { region: "eu-west-1", service: "aps", assume_role: { arn, ...keys } });

    await post();
    const request = await post();
    expect(verify(request, "role-secret").keyId).toBe("ROLEKEY");
    expect(request.headers["x-amz-security-token"]).toBe("session");
    expect(sts.requests.length).toBe(calls);
    const parameters = Object.fromEntries(new URLSearchParams(sts.requests[0].body.toString()));
    expect(parameters).toMatchObject({ Action: action, RoleArn: arn, ...asked });
  });

  test.each([
    ["aps-workspaces.us-west-2.amazonaws.com", "aps", "us-west-2"],
    ["vpce-1.aps-workspaces-fips.us-gov-west-1.vpce.amazonaws.com", "aps", "us-gov-west-1"],
    ["monitoring.eu-central-1.amazonaws.com", "monitoring", "eu-central-1"],
    ["search-logs-abc.cn-north-1.es.amazonaws.com.cn", "es", "cn-north-1"],
    ["metrics.example.com", "", ""],
  ])("reads the scope from %s", (host, service, region) => {
    expect(scopeOfHost(host)).toEqual({ service, region });
  });
});
