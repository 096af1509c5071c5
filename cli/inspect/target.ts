/** Which agent a command asks, and with what token. */
import { readFile } from "node:fs/promises";
import { formatHostPort } from "../../config/address.ts";
import type { InspectConfig } from "../../extensions/inspect/api.ts";
import type { ConfigOptions } from "../options.ts";

const DEFAULT_ENDPOINT = "localhost:8127";
export const TOKEN_VARIABLE = "OTEL_STATSD_INSPECT_TOKEN";

export interface InspectOptions extends ConfigOptions {
  readonly endpoint?: string;
  readonly tokenFile?: string;
  readonly json?: boolean;
}

export interface Target {
  /** It ends in a slash. */
  readonly url: URL;
  readonly token?: string;
}

async function configOf(options: InspectOptions): Promise<InspectConfig> {
  const { components, extensions } = await (await import("../plan.ts")).planFor(options);
  const found = components.find(({ id }) => id.split("/")[0] === "inspect" && extensions.includes(id));
  if (found === undefined) throw new Error("the config has no inspect extension in service.extensions");
  return found.config as InspectConfig;
}

function endpointOf({ endpoint, tls }: InspectConfig): string {
  const host = ["", "0.0.0.0", "::"].includes(endpoint.host) ? "localhost" : endpoint.host;
  return `${tls ? "https" : "http"}://${formatHostPort({ ...endpoint, host })}`;
}

function urlOf(endpoint: string): URL {
  const text = `${endpoint.includes("://") ? "" : "http://"}${endpoint.replace(/^:/, "localhost:").replace(/\/?$/, "/")}`;
  if (URL.canParse(text) && /^https?:\/\/[^@]*$/.test(text)) return new URL(text);
  throw new Error(`the endpoint is not host:port or an http(s) URL without a password, such as ${DEFAULT_ENDPOINT}`);
}

async function readToken(file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  return readFile(file, "utf8").catch((error: Error) => {
    throw new Error(`cannot read the token file: ${error.message}`);
  });
}

/** Flags and the environment come first, then the agent's own config if it is given. */
export async function targetOf(options: InspectOptions): Promise<Target> {
  // A config's token is for the config's endpoint, and is sent to no other.
  const config = !options.endpoint && (options.config ?? options.set) ? await configOf(options) : undefined;
  const text =
    (await readToken(options.tokenFile)) ??
    (process.env[TOKEN_VARIABLE] || undefined) ??
    config?.token?.reveal() ??
    (await readToken(config?.token_file));
  const token = text?.trim().split(/\s*[\r\n]/)[0];
  if (token !== undefined && !/^[\x20-\x7e]+$/.test(token))
    throw new Error("the token is empty, or is not printable ASCII");
  return { url: urlOf(options.endpoint || (config ? endpointOf(config) : DEFAULT_ENDPOINT)), token };
}
