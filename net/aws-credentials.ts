/**
 * The credentials that sign AWS requests. The AWS SDK is loaded with this module, so import it for the first request.
 *
 * The SDK's providers keep the shared files' text for the life of the process. After a failed renewal they return
 * expired keys, without an error, for minutes. So each renewal here uses a new provider, and this is the only cache.
 */
import { stat } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { fromNodeProviderChain } from "@aws-sdk/credential-providers";
import { settledBy } from "../model/deadline.ts";
import type { Logger } from "../model/logger.ts";
import { errorText } from "../model/text.ts";

export type Provider = ReturnType<typeof fromNodeProviderChain>;
export type Credentials = Awaited<ReturnType<Provider>>;
type ChainOptions = NonNullable<Parameters<typeof fromNodeProviderChain>[0]>;
export type SdkLogger = NonNullable<ChainOptions["logger"]>;

const RENEW_BEFORE_MS = 5 * 60_000;
/** Keys with less life left could expire on the way. */
const UNUSABLE_BEFORE_MS = 10_000;
/** While the old keys still work, a request waits this long for new ones, and a failed renewal rests this long. */
const PATIENCE_MS = 1000;
const REST_MS = 10_000;

// The SDK's notice about its future releases is for this package's maintainers, and would break JSON logs.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

/** No credentials could be had. It is not the answer of the service that the request was for. */
export class CredentialsError extends Error {
  override readonly name = "CredentialsError";
}

/** Without a logger the SDK prints its warnings as plain text. Its other levels hold whole requests, tokens included. */
export function sdkLogger(logger: Logger): SdkLogger {
  const ignore = (): void => {};
  const warn = (text: unknown): void =>
    logger.warnLimited("The AWS SDK gave a warning", { warning: errorText(text).replace(/\s+/g, " ").trim() });
  return { debug: ignore, info: ignore, error: ignore, warn };
}

/** The SDK's default chain, which reads the shared files afresh. */
export function defaultChain(options: ChainOptions): Provider {
  return fromNodeProviderChain({ ...options, ignoreCache: true });
}

/** A text that changes whenever `~/.aws/credentials` or `~/.aws/config` appears, goes or is written. */
async function sharedFilesVersion(): Promise<string> {
  const { AWS_SHARED_CREDENTIALS_FILE, AWS_CONFIG_FILE } = process.env;
  const paths = [AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials", AWS_CONFIG_FILE || "~/.aws/config"];
  const versionOf = async (path: string): Promise<string> => {
    const { ino, size, ctimeMs } = await stat(path.startsWith("~/") ? join(homedir(), path.slice(2)) : path);
    return `${ino} ${size} ${ctimeMs}`;
  };
  return (await Promise.all(paths.map((path) => versionOf(path).catch(() => "")))).join();
}

export class AwsCredentials {
  readonly #newProvider: (caller: Parameters<Provider>[0]) => Provider;
  readonly #logger: Logger;
  #current?: { readonly credentials: Credentials; readonly filesVersion: string };
  #renewal?: Promise<Credentials>;
  #failed?: { readonly atMs: number; readonly filesVersion: string };

  constructor(newProvider: (caller: Parameters<Provider>[0]) => Provider, logger: Logger) {
    this.#newProvider = newProvider;
    this.#logger = logger;
  }

  /** Keeps credentials until they near their end or the shared files change, and through a failed renewal while they last. */
  async get(caller?: Parameters<Provider>[0]): Promise<Credentials> {
    const filesVersion = await sharedFilesVersion();
    const old = this.#lasting(UNUSABLE_BEFORE_MS);
    const isFresh = this.#lasting(RENEW_BEFORE_MS) !== undefined && this.#current?.filesVersion === filesVersion;
    const isResting = this.#failed?.filesVersion === filesVersion && performance.now() - this.#failed.atMs < REST_MS;
    if (old !== undefined && (isFresh || isResting)) return old;
    this.#renewal ??= this.#renew(caller, filesVersion).finally(() => {
      this.#renewal = undefined;
    });
    const renewal = this.#renewal;
    if (old === undefined) return renewal;
    const isRenewed = await settledBy(renewal, AbortSignal.timeout(PATIENCE_MS)).catch(() => false);
    return isRenewed ? renewal : old;
  }

  /** For credentials that a service has called expired, whatever they say of themselves. */
  forget(): void {
    this.#current = undefined;
  }

  #lasting(ms: number): Credentials | undefined {
    const credentials = this.#current?.credentials;
    return (credentials?.expiration?.getTime() ?? Infinity) - Date.now() > ms ? credentials : undefined;
  }

  /** What a source has just given is used even if it looks expired: AWS honours such keys while their source is down. */
  async #renew(caller: Parameters<Provider>[0], filesVersion: string): Promise<Credentials> {
    try {
      const credentials = await this.#newProvider(caller)(caller);
      this.#current = { credentials, filesVersion };
      this.#failed = undefined;
      return credentials;
    } catch (cause) {
      this.#failed = { atMs: performance.now(), filesVersion };
      const error = `${(cause as Error).name}: ${errorText(cause).split("\n")[0]}`;
      if (this.#lasting(UNUSABLE_BEFORE_MS) !== undefined) {
        this.#logger.warnLimited("Cannot renew the AWS credentials; using the old ones while they last", { error });
      }
      throw new CredentialsError(`cannot get AWS credentials: ${error}`, { cause });
    }
  }
}
