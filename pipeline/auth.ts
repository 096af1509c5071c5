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
  /** Why it cannot serve this HTTP endpoint, or gRPC, if it cannot. */
  objection?(target: URL | "grpc"): string | undefined;
  /** The headers to add to one attempt. gRPC gives no `request`. A rejection fails the attempt, which is retried. */
  authenticate(request?: OutgoingRequest): HeaderValues | Promise<HeaderValues>;
}

/** Call it in `create`, with the exporter's `auth` section. */
export function authenticatorFor(
  context: Context,
  auth: { readonly authenticator: string } | undefined,
  target: URL | "grpc",
  path: readonly string[] = ["auth", "authenticator"],
): Authenticator | undefined {
  if (auth === undefined) return undefined;
  const id = auth.authenticator;
  const extension: Partial<Authenticator> = context.extension(id);
  const message =
    typeof extension.authenticate === "function"
      ? extension.objection?.(target)
      : `"${id}" is no authenticator; name a basicauth, bearertokenauth or sigv4auth`;
  if (message !== undefined) throw new ConfigError({ path, message });
  return extension as Authenticator;
}
