/** The `sigv4auth` extension signs exporters' requests with AWS credentials. */
import type { Authenticator, HeaderValues, OutgoingRequest, Refusal } from "../../model/auth.ts";
import type { ExtensionFactory } from "../../model/component.ts";
import type { Logger } from "../../model/logger.ts";
import { type Sigv4Config, schema } from "./config.ts";
import type { CredentialSource } from "./credentials.ts";
import { type SigningScope, scopeOfHost } from "./scope.ts";

/** How AWS's services say it, in the error's type or in its message. */
const EXPIRED = /ExpiredToken|security token included in the request is expired/;

class Sigv4Authenticator implements Authenticator {
  readonly #config: Sigv4Config;
  readonly #logger: Logger;
  #opening?: Promise<CredentialSource>;
  #source?: CredentialSource;

  constructor(config: Sigv4Config, logger: Logger) {
    this.#config = config;
    this.#logger = logger;
  }

  objection(target: URL | "grpc"): string | undefined {
    if (target === "grpc") return "sigv4auth signs HTTP requests and cannot serve gRPC; use otlphttp";
    const scope = this.#scopeOf(target);
    const missing = (["service", "region"] as const).filter((key) => scope[key] === "").join(" and ");
    return missing === "" ? undefined : `set ${missing} on sigv4auth: the host name ${target.hostname} does not tell`;
  }

  async authenticate(request?: OutgoingRequest): Promise<HeaderValues> {
    if (request === undefined) throw new TypeError(this.objection("grpc"));
    const scope = this.#scopeOf(request.url);
    this.#opening ??= import("./credentials.ts").then((sdk) =>
      sdk.openCredentials(this.#config, scope.region, this.#logger),
    );
    this.#source = await this.#opening;
    const credentials = await this.#source.credentials.get();
    const { sign } = await import("./signer.ts");
    return sign(request, scope, credentials);
  }

  hasExpired({ headers, body }: Refusal): boolean {
    const isExpired = EXPIRED.test(`${headers["x-amzn-errortype"]} ${Buffer.from(body)}`);
    if (isExpired) this.#source?.credentials.forget();
    return isExpired;
  }

  async shutdown(): Promise<void> {
    (await this.#opening?.catch(() => undefined))?.close();
  }

  #scopeOf(url: URL): SigningScope {
    const { service, region } = scopeOfHost(url.hostname);
    return { service: this.#config.service || service, region: this.#config.region || region };
  }
}

export const factory: ExtensionFactory<Sigv4Config> = {
  kind: "extension",
  type: "sigv4auth",
  schema,
  create: (config, { logger }) => new Sigv4Authenticator(config, logger),
};
