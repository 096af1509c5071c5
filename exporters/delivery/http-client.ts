/** The HTTP client of the push exporters. It is built on `node:http`, since `fetch` costs several MiB to load. */

import {
  type Agent,
  type ClientRequest,
  request as httpRequest,
  type IncomingHttpHeaders,
  STATUS_CODES,
} from "node:http";
import { isIP } from "node:net";
import { VERSION } from "../../config/package.ts";
import type { HeaderValues } from "../../model/auth.ts";
import type { Context } from "../../model/component.ts";
import { loadBuiltin } from "../../net/builtin.ts";
import { createAgent, type PoolOptions } from "../../net/connection-pool.ts";
import { credentialsOf, proxyFor } from "../../net/proxy.ts";
import { loadClientTls } from "../../net/tls.ts";
import { authenticatorFor } from "../../pipeline/extensions.ts";
import { type HttpClientConfig, revealHeaders, withoutSecrets } from "./http-config.ts";
import { ExportError, MAX_SUCCESS_REPLY_BYTES } from "./protocol.ts";
import { Semaphore } from "./semaphore.ts";

const MAX_ERROR_REPLY_BYTES = 64 * 1024;
const MAX_DETAIL_LENGTH = 512;

export interface HttpResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** At most the first 4 MiB of a success, and 64 KiB of any other. */
  readonly body: Buffer;
  /** There was more to the body, or would have been. */
  readonly isCut: boolean;
}

export interface HttpClient {
  /** The endpoint, without what could be a secret. */
  readonly url: string;
  /** Rejects when there is no status, or the credentials have expired. `headers` win over the configured ones. */
  post(body: Uint8Array, headers: HeaderValues, signal: AbortSignal): Promise<HttpResponse>;
  close(): Promise<void>;
}

/** Call it in `create`: it checks the TLS files, the proxy and the authenticator, and connects on first use. */
export function createHttpClient(config: HttpClientConfig, context: Context, endpoint: string | URL): HttpClient {
  const url = new URL(endpoint);
  const tls = loadClientTls(config.tls);
  const authenticator = authenticatorFor(context, config.auth, url);
  const proxy = config.proxy_url?.reveal() ? new URL(config.proxy_url.reveal()) : proxyFor(url);
  const configured = {
    host: url.host,
    "user-agent": `otel-statsd/${VERSION}`,
    ...(url.username && { authorization: `Basic ${Buffer.from(credentialsOf(url)).toString("base64")}` }),
    ...revealHeaders(config.headers),
  };
  url.username = url.password = "";
  // Left alone, Node would expect the certificate to match an overridden Host header rather than the URL.
  const servername = isIP(url.hostname.replace(/^\[|\]$/g, "")) ? "" : url.hostname;
  const connections = new Semaphore(config.max_conns_per_host || Infinity);
  let agent: Promise<Agent> | undefined;

  return {
    url: withoutSecrets(url.href),
    async post(body, protocolHeaders, signal) {
      agent ??= createAgent(url, poolOptions(config), proxy);
      const headers: Record<string, string> = { ...configured, ...lowerCased(protocolHeaders) };
      Object.assign(headers, await authenticator?.authenticate({ method: "POST", url, headers, body }));
      headers["content-length"] = String(body.length);
      const options = { method: "POST", headers: asUtf8(headers), agent: await agent, signal };
      const open = (): ClientRequest =>
        url.protocol === "https:"
          ? loadBuiltin("node:https").request(url, { servername, ...tls, ...options })
          : httpRequest(url, options);
      const response = await connections.run(() => exchange(open(), body), signal);
      if (response.status >= 400 && authenticator?.hasExpired?.(response)) throw httpError(response, true);
      return response;
    },
    async close() {
      (await agent)?.destroy();
    },
  };
}

function poolOptions(config: HttpClientConfig): PoolOptions {
  const idle = config.keepalive ?? config;
  return {
    keepAlive: config.keepalive?.enabled ?? !config.disable_keep_alives,
    maxFreeSockets: idle.max_idle_conns_per_host || idle.max_idle_conns || Infinity,
    timeout: Math.min(idle.idle_conn_timeout, 2 ** 31 - 1),
    maxAgeMs: config.max_connection_age,
  };
}

function lowerCased(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

/** Node writes each character of a header as one byte. */
function asUtf8(headers: HeaderValues): HeaderValues {
  return Object.fromEntries(
    Object.entries(headers).map(([name, text]) => [name, Buffer.from(text).toString("latin1")]),
  );
}

function exchange(request: ClientRequest, body: Uint8Array): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    let answered = false;
    request.on("error", (error) => answered || reject(error));
    request.on("proxyConnect", ({ statusCode }: { statusCode: number }) => {
      if (statusCode !== 200) reject(new Error(`the proxy refused the connection with HTTP ${statusCode}`));
    });
    request.on("response", (response) => {
      answered = true;
      const { statusCode: status = 0, headers } = response;
      const limit = status < 300 ? MAX_SUCCESS_REPLY_BYTES : MAX_ERROR_REPLY_BYTES;
      const chunks: Buffer[] = [];
      let length = 0;
      response.on("data", (chunk: Buffer) => {
        chunks.push(chunk);
        length += chunk.length;
        if (length > limit) response.destroy();
      });
      // The status is the verdict. Retrying an accepted request because its reply was cut short would count it twice.
      response.on("close", () => {
        const received = Buffer.concat(chunks, Math.min(length, limit));
        resolve({ status, headers, body: received, isCut: length > limit || !response.complete });
      });
    });
    request.end(body);
  });
}

/** The error for a response that is no success. `detail` is the backend's explanation: by default, the body. */
export function httpError(response: HttpResponse, retryable: boolean, detail = response.body.toString()): ExportError {
  const { status, headers } = response;
  const redirected = status >= 300 && status < 400 && headers.location !== undefined;
  const target = withoutSecrets(headers.location ?? "");
  const why = redirected ? `redirects are not followed; set the endpoint to ${target}` : detail.trim();
  const message = [`HTTP ${status} ${STATUS_CODES[status] ?? ""}`.trim(), why.slice(0, MAX_DETAIL_LENGTH)];
  const retryAfterMs = parseRetryAfter(headers["retry-after"]);
  return new ExportError(message.filter(Boolean).join(": "), { retryable, retryAfterMs });
}

/** Seconds, or an HTTP date. */
export function parseRetryAfter(value: string | undefined, nowMs = Date.now()): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const dateMs = /^[a-z]{3}/i.test(value) ? Date.parse(value) : Number.NaN;
  return Number.isNaN(dateMs) ? undefined : Math.max(0, dateMs - nowMs);
}
