/** Sets up the AWS SDK's client. The SDK loads with this module, which is imported for the first request. */
import { CloudWatchLogsClient } from "@aws-sdk/client-cloudwatch-logs";
import { fromTemporaryCredentials } from "@aws-sdk/credential-providers";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import { VERSION } from "../../config/package.ts";
import type { Logger } from "../../model/logger.ts";
import { AwsCredentials, defaultChain, type Provider, sdkLogger } from "../../net/aws-credentials.ts";
import { createAgent } from "../../net/connection-pool.ts";
import { type AwsEmfConfig, endpointUrl } from "./config.ts";

type Handle = NodeHttpHandler["handle"];

/** Gives each host its own agent: the SDK also calls STS and SSO through this, and `NO_PROXY` may tell them apart. */
class HostHandlers {
  readonly #config: AwsEmfConfig;
  readonly #handlers = new Map<string, Promise<NodeHttpHandler>>();

  constructor(config: AwsEmfConfig) {
    this.#config = config;
  }

  async handle(...[request, options]: Parameters<Handle>): ReturnType<Handle> {
    const origin = `${request.protocol}//${request.hostname}:${request.port ?? ""}`;
    const handler = this.#handlers.get(origin) ?? this.#create(new URL(origin));
    this.#handlers.set(origin, handler);
    return (await handler).handle(request, options);
  }

  destroy(): void {
    for (const handler of this.#handlers.values()) handler.then((made) => made.destroy(), ignore);
  }

  async #create(url: URL): Promise<NodeHttpHandler> {
    const { proxy_address, no_verify_ssl, request_timeout_seconds, max_connection_age } = this.#config;
    const proxy = proxy_address?.reveal();
    const agent = await createAgent(url, { maxAgeMs: max_connection_age }, proxy ? new URL(proxy) : undefined);
    // A proxy's agent would apply an option of its constructor to the proxy alone.
    if (no_verify_ssl) Object.assign(Reflect.get(agent, "options"), { rejectUnauthorized: false });
    const requestTimeout = request_timeout_seconds * 1000;
    return new NodeHttpHandler({ httpAgent: agent, httpsAgent: agent, requestTimeout, throwOnRequestTimeout: true });
  }
}

/** A handler that could not be made has nothing to release, and its request reported why. */
function ignore(): void {}

export function createClient(config: AwsEmfConfig, logger: Logger): CloudWatchLogsClient {
  return new CloudWatchLogsClient({
    ...(config.region && { region: config.region }),
    ...(config.endpoint && { endpoint: endpointUrl(config.endpoint) }),
    credentials: credentialsOf(config, logger),
    maxAttempts: config.max_retries + 1,
    customUserAgent: [["otel-statsd", VERSION]],
    requestHandler: new HostHandlers(config),
    logger: sdkLogger(logger),
  });
}

/** STS is called with the client's own region and handler, which the client passes to its provider. */
function credentialsOf({ role_arn, external_id }: AwsEmfConfig, logger: Logger): Provider {
  const params = { RoleArn: role_arn, RoleSessionName: "otel-statsd", ExternalId: external_id?.reveal() || undefined };
  const credentials = new AwsCredentials((caller) => {
    const masterCredentials = defaultChain({
      parentClientConfig: caller?.callerClientConfig,
      logger: sdkLogger(logger),
    });
    return role_arn
      ? fromTemporaryCredentials({ params, masterCredentials, logger: sdkLogger(logger) })
      : masterCredentials;
  }, logger);
  const provider: Provider = (caller) => credentials.get(caller);
  // `memoized` keeps the client from adding a cache of its own. It calls `invalidate` when CloudWatch says ExpiredToken.
  return Object.assign(provider, { memoized: true, invalidate: () => credentials.forget() });
}
