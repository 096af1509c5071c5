import type { Extension } from "./component.ts";

/** Names are in lower case. */
export type HeaderValues = Readonly<Record<string, string>>;

export interface OutgoingRequest {
  readonly method: string;
  readonly url: URL;
  /** All that will be sent, `host` included. */
  readonly headers: HeaderValues;
  readonly body: Uint8Array;
}

export interface Refusal {
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Uint8Array;
}

export interface Authenticator extends Extension {
  /** Why it cannot serve this HTTP endpoint, or gRPC, if it cannot. */
  objection?(target: URL | "grpc"): string | undefined;
  /** The headers to add to one attempt. gRPC gives no `request`. A rejection fails the attempt, which is retried. */
  authenticate(request?: OutgoingRequest): HeaderValues | Promise<HeaderValues>;
  /**
   * Is shown each HTTP answer that refuses a request. True means that the credentials have expired and will be looked
   * up again, so the request is retried.
   */
  hasExpired?(refusal: Refusal): boolean;
}
