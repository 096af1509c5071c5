/** The Collector's HTTP server keys, shared by everything that serves HTTP. */
import { validateHeaderName, validateHeaderValue } from "node:http";
import * as z from "zod";
import type { Secret } from "../config/secret.ts";
import { duration, hostPort, ignored, secret, unsupported } from "../config/values.ts";
import { serverTls, tlsFiles } from "./tls.ts";

const NO_BODIES = "no request body is read";

const timeout = duration.refine((ms) => ms < 2 ** 31, "must be under 596h");

function isSendable(headers: Readonly<Record<string, Secret>>): boolean {
  try {
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value.reveal());
    }
    return true;
  } catch {
    return false;
  }
}

const headerList = z.array(
  z.strictObject({ name: z.string().describe("The name."), value: secret.describe("The value.") }),
);

/** Headers as a list of `name` and `value`, or as a map. The Collector takes both. */
export const headersSchema = z
  .union([headerList, z.record(z.string(), secret)])
  .refine((headers) => isSendable(toMap(headers)), "holds a name or a value that an HTTP header cannot have");

type Headers = z.output<typeof headerList> | Readonly<Record<string, Secret>>;

function toMap(headers: Headers): Readonly<Record<string, Secret>> {
  return Array.isArray(headers) ? Object.fromEntries(headers.map(({ name, value }) => [name, value])) : headers;
}

export function headerEntries(headers: Headers = []): [name: string, value: string][] {
  return Object.entries(toMap(headers)).map(([name, value]) => [name, value.reveal()]);
}

const corsSchema = z.strictObject({
  allowed_origins: z
    .array(z.string())
    .default([])
    .describe("Origins whose pages may read the responses. Each may hold one `*`."),
  allowed_headers: z.array(z.string()).default([]).describe("Request headers that those pages may add, or `*`."),
  max_age: z.int().min(0).default(0).describe("Seconds for which a browser may remember the permission."),
});
export type CorsConfig = z.output<typeof corsSchema>;

const optionalKeys = {
  tls: serverTls.optional(),
  response_headers: headersSchema.optional().describe("Headers added to every response."),
  cors: corsSchema.optional().describe("Lets pages from other origins read the responses."),
  read_timeout: timeout.optional().describe("The time allowed for a whole request to arrive. Unset or 0: 5m."),
  read_header_timeout: timeout.optional().describe("The time allowed for its headers to arrive. Unset or 0: 1m."),
  write_timeout: timeout.optional().describe("How long a response may make no progress. Unset or 0: no limit."),
  idle_timeout: timeout.optional().describe("How long a connection stays open between requests. Unset or 0: 90s."),
  keep_alives_enabled: z.boolean().optional().describe("`false` closes the connection after each response."),
  transport: z.literal("tcp", "is not supported: HTTP is served over tcp only").optional().describe("Only `tcp`."),
  auth: unsupported("ask for client certificates with tls.client_ca_file, or put a proxy in front"),
  middlewares: unsupported("put a proxy in front"),
  max_request_body_size: ignored(NO_BODIES),
  compression_algorithms: ignored(NO_BODIES),
  include_metadata: ignored("requests to this server carry no metrics"),
};

type Endpoint = z.ZodPrefault<typeof hostPort>;

/** Spread these into a component's schema. */
export function httpServerKeys(defaultEndpoint: string): { endpoint: Endpoint } & typeof optionalKeys {
  const description = "The `host:port` to listen on. `localhost` binds both loopback addresses.";
  return { endpoint: hostPort.prefault(defaultEndpoint).describe(description), ...optionalKeys };
}

export type HttpServerConfig = z.output<z.ZodObject<ReturnType<typeof httpServerKeys>>>;

/** For a factory's `files`. */
export function httpServerFiles(config: HttpServerConfig): string[] {
  return tlsFiles(config.tls);
}
