/** The credentials that sign requests. The AWS SDK is loaded with this module, which waits for the first request. */
import type { Agent } from "node:http";
import { fromTemporaryCredentials, fromTokenFile } from "@aws-sdk/credential-providers";
import type { Logger } from "../../model/logger.ts";
import { AwsCredentials, defaultChain, type Provider, type SdkLogger, sdkLogger } from "../../net/aws-credentials.ts";
import { createAgent } from "../../net/connection-pool.ts";
import type { Sigv4Config } from "./config.ts";

const STS_TIMEOUT_MS = 10_000;

export interface CredentialSource {
  readonly credentials: AwsCredentials;
  close(): void;
}

interface Sts {
  readonly region: string;
  readonly url: URL;
  readonly agent: Agent;
}

export async function openCredentials(
  config: Sigv4Config,
  signingRegion: string,
  logger: Logger,
): Promise<CredentialSource> {
  const region = config.assume_role.sts_region || signingRegion;
  const { AWS_ENDPOINT_URL_STS, AWS_ENDPOINT_URL } = process.env;
  const url = new URL(AWS_ENDPOINT_URL_STS || AWS_ENDPOINT_URL || `https://sts.${region}.amazonaws.com`);
  const agent = await createAgent(url, { keepAlive: false });
  const role = { ...config.assume_role, session_name: config.assume_role.session_name || `otel-statsd-${Date.now()}` };
  const newProvider = (): Provider => providerOf(role, { region, url, agent }, sdkLogger(logger));
  return { credentials: new AwsCredentials(newProvider, logger), close: () => agent.destroy() };
}

function providerOf(role: Sigv4Config["assume_role"], { region, url, agent }: Sts, logger: SdkLogger): Provider {
  const requestHandler = {
    [url.protocol === "https:" ? "httpsAgent" : "httpAgent"]: agent,
    requestTimeout: STS_TIMEOUT_MS,
    throwOnRequestTimeout: true,
  };
  const clientConfig = { region, requestHandler, logger };
  if (role.web_identity_token_file !== "") {
    const { arn: roleArn, web_identity_token_file: webIdentityTokenFile, session_name: roleSessionName } = role;
    return fromTokenFile({ roleArn, webIdentityTokenFile, roleSessionName, clientConfig, logger });
  }
  // A profile with a web identity takes its client's settings from the parent's alone.
  const masterCredentials = defaultChain({ clientConfig, parentClientConfig: clientConfig, logger });
  if (role.arn === "") return masterCredentials;
  const params = { RoleArn: role.arn, RoleSessionName: role.session_name, ExternalId: role.external_id || undefined };
  return fromTemporaryCredentials({ params, masterCredentials, clientConfig, logger });
}
