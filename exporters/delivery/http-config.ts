/** The Collector's keys for an HTTP client. `headerMap` and `authKey` suit gRPC too. */
import * as z from "zod";
import type { Secret } from "../../config/secret.ts";
import { duration, ignored, secret, unsupported } from "../../config/values.ts";
import type { HeaderValues } from "../../model/auth.ts";
import { headerName, headerValue } from "../../net/headers.ts";
import { clientTls } from "../../net/tls.ts";

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

export const httpUrl = z.string().refine(isHttpUrl, "is not a URL that starts with http:// or https://");

/** A URL for errors to name: no user, no query, and no part of the path that is long enough to be a token. */
export function withoutSecrets(url: string): string {
  const [, scheme = "", host = "", path] = /^(?:(\w+:\/\/)(?:[^/?#]*@)?([^/?#]*))?([^?#]*)/.exec(
    url,
  ) as RegExpExecArray;
  return scheme + host + path.replace(/[^/]{40,}/g, "***");
}

type HeaderConfig = Readonly<Record<string, Secret>> | readonly { readonly name: string; readonly value: Secret }[];

function pairsOf(headers: HeaderConfig): [name: string, value: Secret][] {
  const pairs: [string, Secret][] = Array.isArray(headers)
    ? headers.map(({ name, value }) => [name, value])
    : Object.entries(headers);
  return pairs.map(([name, value]) => [name.toLowerCase(), value]);
}

export const headerMap = z
  .union([
    z.record(headerName, headerValue),
    z.array(z.strictObject({ name: headerName.describe("The header."), value: headerValue.describe("Its value.") })),
  ])
  .refine((headers) => new Map(pairsOf(headers)).size === pairsOf(headers).length, "names a header twice")
  .optional()
  .describe("Headers for every request: a map, or a list of `name` and `value`. The values are secrets.");

/** Values lose the white space around them, such as the newline that ends a `${file:...}`. */
export function revealHeaders(headers: HeaderConfig = {}): HeaderValues {
  return Object.fromEntries(pairsOf(headers).map(([name, value]) => [name, value.reveal().trim()]));
}

export const authKey = z
  .strictObject({ authenticator: z.string().describe("The id of the extension that authenticates each request.") })
  .optional()
  .describe("Authentication by an extension.");

const keepaliveKeys = {
  max_idle_conns: z.int().min(0).default(100).describe("How many idle connections to keep. 0 means no limit."),
  max_idle_conns_per_host: z.int().min(0).default(0).describe("Replaces `max_idle_conns`, unless it is 0."),
  idle_conn_timeout: duration.prefault("90s").describe("How long to keep an idle connection. 0 means for ever."),
};

export const maxConnectionAge = duration
  .prefault("1m")
  .describe("Replace a connection after this long, so that a changed address is followed. 0 means never.");

const HTTP1 = "requests use HTTP/1.1";
const BUFFERS = "Node sizes its own buffers";

/** Spread these into an exporter's schema, beside its own `endpoint`. */
export const httpClientKeys = {
  headers: headerMap,
  tls: clientTls.optional(),
  auth: authKey,
  proxy_url: secret
    .refine((url) => url.reveal() === "" || isHttpUrl(url.reveal()), "must start with http:// or https://")
    .optional()
    .describe("The proxy for every request, instead of the one from `HTTP_PROXY` or `HTTPS_PROXY`."),
  ...keepaliveKeys,
  keepalive: z
    .strictObject({ ...keepaliveKeys, enabled: z.boolean().default(true).describe("Reuse connections.") })
    .optional()
    .describe("The newer place for the keys on idle connections. It wins over the older ones."),
  disable_keep_alives: z.boolean().default(false).describe("Open a new connection for each request."),
  max_conns_per_host: z.int().min(0).default(0).describe("How many connections to open at most. 0 means no limit."),
  max_connection_age: maxConnectionAge,
  force_attempt_http2: ignored(HTTP1),
  http2_read_idle_timeout: ignored(HTTP1),
  http2_ping_timeout: ignored(HTTP1),
  read_buffer_size: ignored(BUFFERS),
  write_buffer_size: ignored(BUFFERS),
  cookies: unsupported("set a fixed Cookie in headers"),
  middlewares: unsupported("use headers or auth"),
};

export type HttpClientConfig = z.output<z.ZodObject<typeof httpClientKeys>>;
