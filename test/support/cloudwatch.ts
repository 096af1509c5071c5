/** CloudWatch Logs and STS on loopback, with the real limits. Documents are read by `extractMetrics`. */
import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { DUMMY_AWS } from "./agent.ts";
import { extractMetrics, statisticsOf } from "./emf.ts";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
export const ROLE_CREDENTIALS = { accessKey: "ASIAROLE", secretKey: "role-secret", token: "role-token" };
const SECRET_KEYS = {
  [DUMMY_AWS.AWS_ACCESS_KEY_ID]: DUMMY_AWS.AWS_SECRET_ACCESS_KEY,
  [ROLE_CREDENTIALS.accessKey]: ROLE_CREDENTIALS.secretKey,
};

function refuse(type, message = type, status = 400) {
  throw Object.assign(new Error(message), { type, status });
}

function demand(condition, message) {
  if (!condition) refuse("InvalidParameterException", message);
}

/** Checks a Signature Version 4, and returns who signed for which region and service. */
function authenticate({ method, url, headers }, body) {
  const [, credential = "", signed = "", signature] =
    /Credential=(.+), SignedHeaders=(.+), Signature=(.+)/.exec(headers.authorization) ?? [];
  const [accessKey, ...scope] = credential.split("/");
  const sha256 = (data) => createHash("sha256").update(data).digest("hex");
  const hmac = (key, data) => createHmac("sha256", key).update(data).digest();
  const headerLines = signed.split(";").map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, new URL(url, "http://host").pathname, "", headerLines.join(""), signed, sha256(body)];
  const text = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope.join("/"), sha256(canonical.join("\n"))].join("\n");
  const expected = [...scope, text].reduce(hmac, `AWS4${SECRET_KEYS[accessKey]}`).toString("hex");
  if (signature !== expected) refuse("UnrecognizedClientException", "The security token is invalid.");
  return { accessKey, region: scope[1], service: scope[2] };
}

function assumeRoleAnswer() {
  const { accessKey, secretKey, token } = ROLE_CREDENTIALS;
  return `<AssumeRoleResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><AssumeRoleResult><Credentials>
    <AccessKeyId>${accessKey}</AccessKeyId><SecretAccessKey>${secretKey}</SecretAccessKey>
    <SessionToken>${token}</SessionToken><Expiration>${new Date(Date.now() + HOUR).toISOString()}</Expiration>
    </Credentials></AssumeRoleResult></AssumeRoleResponse>`;
}

function checkPut(logEvents) {
  demand(logEvents.length >= 1 && logEvents.length <= 10_000, "1 to 10000 events");
  const sizes = logEvents.map(({ message }) => Buffer.byteLength(message) + 26);
  demand(sizes.reduce((a, b) => a + b) <= 1_048_576, "Upload too large");
  const times = logEvents.map(({ timestamp }) => timestamp);
  demand(
    times.every((time, i) => Number.isInteger(time) && time >= (times[i - 1] ?? 0)),
    "not in chronological order",
  );
  demand(times.at(-1) - times[0] <= DAY, "spans more than 24 hours");
}

/** The state and the calls of CloudWatch Logs, without HTTP. */
export function createLogs() {
  const logs = {
    /** By name: `{ streams, tags, retention }`. */
    groups: new Map(),
    /** Each accepted event: `{ group, stream, timestamp, message, document }`. */
    events: [],
    /** Each extracted value: `{ namespace, name, dimensions, unit, resolution, timestamp, value }`. */
    metrics: [],
    /** What CloudWatch would show only as `EMFValidationErrors`. */
    validationErrors: [],
    /** Count, sum, extremes and percentiles of the metric that has exactly these dimensions. */
    statistics: (name, dimensions) => statisticsOf(logs.metrics, name, dimensions),
  };
  const groupOf = (name) => logs.groups.get(name) ?? refuse("ResourceNotFoundException", "No such log group.");
  const actions = {
    CreateLogGroup({ logGroupName, tags }) {
      demand(/^(?!aws\/)[\w/.#-]{1,512}$/.test(logGroupName), "invalid group name");
      demand(tags === undefined || (Object.keys(tags).length >= 1 && Object.keys(tags).length <= 50), "1 to 50 tags");
      if (logs.groups.has(logGroupName)) refuse("ResourceAlreadyExistsException");
      logs.groups.set(logGroupName, { streams: new Set(), tags, retention: undefined });
    },
    CreateLogStream({ logGroupName, logStreamName }) {
      demand(/^[^:*]{1,512}$/.test(logStreamName), "invalid stream name");
      if (groupOf(logGroupName).streams.has(logStreamName)) refuse("ResourceAlreadyExistsException");
      groupOf(logGroupName).streams.add(logStreamName);
    },
    PutRetentionPolicy({ logGroupName, retentionInDays }) {
      demand(retentionInDays >= 1, "invalid retention");
      groupOf(logGroupName).retention = retentionInDays;
    },
    PutLogEvents({ logGroupName: group, logStreamName: stream, logEvents }) {
      checkPut(logEvents);
      const { streams, retention = Number.POSITIVE_INFINITY } = groupOf(group);
      if (!streams.has(stream)) refuse("ResourceNotFoundException", "No such log stream.");
      const before = (ageMs) => logEvents.filter(({ timestamp }) => timestamp < Date.now() - ageMs).length;
      const [old, expired, fresh] = [before(14 * DAY), before(retention * DAY), before(-2 * HOUR)];
      for (const { timestamp, message } of logEvents.slice(Math.max(old, expired), fresh)) {
        const { document, metrics, errors } = extractMetrics(message);
        logs.events.push({ group, stream, timestamp, message, document });
        for (const metric of metrics) logs.metrics.push(metric);
        logs.validationErrors.push(...errors);
      }
      const info = {
        ...(old > 0 && { tooOldLogEventEndIndex: old }),
        ...(expired > 0 && { expiredLogEventEndIndex: expired }),
        ...(fresh < logEvents.length && { tooNewLogEventStartIndex: fresh }),
      };
      return Object.keys(info).length > 0 ? { rejectedLogEventsInfo: info } : {};
    },
  };
  return Object.assign(logs, { actions });
}

/**
 * `fault(call)` may be replaced at any time. It returns nothing to let a call through, "hang", "reset", or
 * `{ type, status }` for an error; the status is 400 unless given. `tls` is `{ cert, key }`.
 */
export async function startCloudWatch({ fault = (_call) => undefined, tls = undefined, port = 0 } = {}) {
  /** `calls` has every call: `{ action, input, headers, accessKey, region, service }`. */
  const mock = Object.assign(createLogs(), { fault, calls: [], endpoint: "" });

  function answer(request, response, body) {
    const { headers } = request;
    const isSts = headers["x-amz-target"] === undefined;
    const input = isSts ? Object.fromEntries(new URLSearchParams(String(body))) : JSON.parse(body);
    const action = isSts ? input.Action : headers["x-amz-target"].replace("Logs_20140328.", "");
    const call = { action, input, headers, ...authenticate(request, body) };
    mock.calls.push(call);
    const failure = mock.fault(call);
    if (failure === "hang") return;
    if (failure === "reset") return request.socket.resetAndDestroy();
    if (failure) refuse(failure.type, failure.type, failure.status);
    if (isSts) return response.setHeader("content-type", "text/xml").end(assumeRoleAnswer());
    demand(headers["content-type"] === "application/x-amz-json-1.1" && call.service === "logs", "wrong protocol");
    return response.end(JSON.stringify(mock.actions[action](input) ?? {}));
  }

  async function handle(request, response) {
    try {
      answer(request, response.setHeader("content-type", "application/x-amz-json-1.1"), await buffer(request));
    } catch ({ type = "InternalFailure", message, status = 500 }) {
      const xml = `<ErrorResponse><Error><Code>${type}</Code><Message>${message}</Message></Error></ErrorResponse>`;
      response.writeHead(status).end(request.headers["x-amz-target"] ? JSON.stringify({ __type: type, message }) : xml);
    }
  }

  const server = (tls ? createSecureServer(tls, handle) : createServer(handle)).listen(port, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  mock.endpoint = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  return mock;
}
