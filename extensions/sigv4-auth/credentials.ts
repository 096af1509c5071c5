/** The credentials that sign requests. The AWS SDK is loaded with this module, which waits for the first request. */
import type { Agent } from "node:http";
import { fromNodeProviderChain, fromTemporaryCredentials, fromTokenFile } from "@aws-sdk/credential-providers";
import { createAgent } from "../../net/connection-pool.ts";
import type { Sigv4Config } from "./config.ts";

type Provider = ReturnType<typeof fromTemporaryCredentials>;
export type Credentials = Awaited<ReturnType<Provider>>;

const RENEW_BEFORE_MS = 5 * 60_000;
const STS_TIMEOUT_MS = 10_000;

export interface CredentialSource {
  get(): Promise<Credentials>;
  close(): void;
}

export async function openCredentials(config: Sigv4Config, signingRegion: string): Promise<CredentialSource> {
  // Otherwise a notice about the SDK's future releases lands among the logs.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const region = config.assume_role.sts_region || signingRegion;
  const { AWS_ENDPOINT_URL_STS, AWS_ENDPOINT_URL } = process.env;
  const sts = new URL(AWS_ENDPOINT_URL_STS || AWS_ENDPOINT_URL || `https://sts.${region}.amazonaws.com`);
  const agent = await createAgent(sts, { keepAlive: false });
  return { get: renewing(providerOf(config, region, sts, agent)), close: () => agent.destroy() };
}

function providerOf({ assume_role: role }: Sigv4Config, region: string, sts: URL, agent: Agent): Provider {
  const requestHandler = {
    [sts.protocol === "https:" ? "httpsAgent" : "httpAgent"]: agent,
    requestTimeout: STS_TIMEOUT_MS,
    throwOnRequestTimeout: true,
  };
  const clientConfig = { region, requestHandler };
  const sessionName = role.session_name || `otel-statsd-${Date.now()}`;
  if (role.web_identity_token_file !== "") {
    const { arn: roleArn, web_identity_token_file: webIdentityTokenFile } = role;
    return fromTokenFile({ roleArn, webIdentityTokenFile, roleSessionName: sessionName, clientConfig });
  }
  const masterCredentials = fromNodeProviderChain({ clientConfig });
  if (role.arn === "") return masterCredentials;
  const params = { RoleArn: role.arn, RoleSessionName: sessionName, ExternalId: role.external_id || undefined };
  return fromTemporaryCredentials({ params, masterCredentials, clientConfig });
}

/** Keeps credentials until shortly before they expire, and through a failed renewal until they do. */
function renewing(provider: Provider): () => Promise<Credentials> {
  let current: Credentials | undefined;
  let renewal: Promise<Credentials> | undefined;
  const remainingMs = (): number => (current?.expiration?.getTime() ?? Infinity) - Date.now();
  return async () => {
    if (current !== undefined && remainingMs() > RENEW_BEFORE_MS) return current;
    renewal ??= provider().finally(() => {
      renewal = undefined;
    });
    try {
      current = await renewal;
    } catch (error) {
      if (current === undefined || remainingMs() <= 0) throw error;
    }
    return current;
  };
}
