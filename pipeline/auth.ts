/** What an authentication extension offers to exporters, which may not import it. */
import { ConfigError } from "../config/error.ts";
import type { Context, Extension } from "./component.ts";

/** Names are in lower case. */
export type HeaderValues = Readonly<Record<string, string>>;

export interface OutgoingRequest {
  readonly method: string;
  readonly url: URL;
  /** All that will be sent, `host` included. */
  readonly headers: HeaderValues;
  readonly body: Uint8Array;
}

export interface Authenticator extends Extension {
  /** It signs the HTTP request itself, and so cannot serve gRPC. */
  readonly httpOnly?: boolean;
  /** The headers to add to one attempt. gRPC gives no `request`. A rejection fails the attempt, which is retried. */
  authenticate(request?: OutgoingRequest): HeaderValues | Promise<HeaderValues>;
}

/** Call it in `create`, with the exporter's `auth` section. */
export function authenticatorFor(
  context: Context,
  auth: { readonly authenticator: string } | undefined,
  transport: "http" | "grpc",
  path: readonly string[] = ["auth", "authenticator"],
): Authenticator | undefined {
  if (auth === undefined) return undefined;
  const id = auth.authenticator;
  const extension: Partial<Authenticator> = context.extension(id);
  if (typeof extension.authenticate !== "function") {
    throw new ConfigError({
      path,
      message: `"${id}" is no authenticator; name a basicauth, bearertokenauth or sigv4auth`,
    });
  }
  if (extension.httpOnly && transport !== "http") {
    throw new ConfigError({ path, message: `"${id}" signs HTTP requests and cannot serve gRPC; use an HTTP exporter` });
  }
  return extension as Authenticator;
}
