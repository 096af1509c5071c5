import { createHash, createHmac, type Hash, type Hmac } from "node:crypto";
import { parse as parseQuery } from "node:querystring";
import { SignatureV4 } from "@smithy/signature-v4";
import type { HeaderValues, OutgoingRequest } from "../../model/auth.ts";
import type { Credentials } from "../../net/aws-credentials.ts";
import type { SigningScope } from "./scope.ts";

/** The shape in which the signer wants SHA-256 and its HMAC. */
class Sha256 {
  readonly #hash: Hash | Hmac;

  constructor(key?: string | ArrayBuffer | ArrayBufferView) {
    this.#hash = key === undefined ? createHash("sha256") : createHmac("sha256", key as string | Uint8Array);
  }

  update(data: string | ArrayBuffer | ArrayBufferView): void {
    this.#hash.update(data as string | Uint8Array);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}

/** The request's headers, with those of its signature added. */
export async function sign(
  request: OutgoingRequest,
  scope: SigningScope,
  credentials: Credentials,
): Promise<HeaderValues> {
  const { method, url, headers, body } = request;
  const { protocol, hostname, pathname: path } = url;
  const query = parseQuery(url.search.slice(1)) as Record<string, string | string[]>;
  const signer = new SignatureV4({ ...scope, credentials, sha256: Sha256 });
  return (await signer.sign({ method, protocol, hostname, path, query, headers, body })).headers;
}
