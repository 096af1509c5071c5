/** Who may ask. Each check throws a `Refusal`. */
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { isIP } from "node:net";
import type { Credential } from "../shared/credential-file.ts";
import { Refusal } from "./refusal.ts";

/** Digests have one length, so comparing them tells nothing of the token's. */
function isSame(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

export class Guard {
  readonly #hosts: ReadonlySet<string>;
  readonly #token: Credential | undefined;

  constructor(hosts: readonly string[], token: Credential | undefined) {
    this.#hosts = new Set(["localhost", ...hosts].filter(Boolean).map((host) => host.toLowerCase()));
    this.#token = token;
  }

  /**
   * A web page can point its own name at this address (DNS rebinding), and its requests then carry that name.
   * It cannot do so with an IP address. The port is not checked, since tunnels and containers change it.
   */
  checkHost({ headers }: IncomingMessage): void {
    const [, address, name] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(headers.host ?? "") ?? [];
    const host = (address ?? name ?? "").toLowerCase();
    if (isIP(host) !== 0 || this.#hosts.has(host)) return;
    throw new Refusal(403, "the Host header is not allowed; add the name to allowed_hosts of the inspect extension");
  }

  /** Another site's page could not read the answers, but it could take up the watchers' places. */
  checkSite({ headers }: IncomingMessage, response: ServerResponse): void {
    const isForeign = headers["sec-fetch-site"] === "cross-site" || headers["sec-fetch-site"] === "same-site";
    if (!isForeign || response.hasHeader("access-control-allow-origin")) return;
    throw new Refusal(403, "requests from other sites are not allowed; add the origin to cors.allowed_origins");
  }

  async checkToken({ headers }: IncomingMessage): Promise<void> {
    if (this.#token === undefined) return;
    const given = /^Bearer +(.+)$/i.exec(headers.authorization ?? "")?.[1];
    if (given === undefined) throw new Refusal(401, "a bearer token is needed");
    if (!isSame(given, await this.#token())) throw new Refusal(401, "the bearer token is wrong");
  }
}
