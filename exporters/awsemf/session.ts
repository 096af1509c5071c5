/** Sets up the AWS SDK's client. The SDK loads with this module, which is imported for the first request. */
import { CloudWatchLogsClient, type CloudWatchLogsClientConfig } from "@aws-sdk/client-cloudwatch-logs";
import { NodeHttpHandler } from "@smithy/node-http-handler";
import { VERSION } from "../../config/package.ts";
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
    const { proxy_address, no_verify_ssl, request_timeout_seconds } = this.#config;
    const proxy = proxy_address?.reveal();
    const agent = await createAgent(url, {}, proxy ? new URL(proxy) : undefined);
    // A proxy's agent would apply an option of its constructor to the proxy alone.
    if (no_verify_ssl) Object.assign(Reflect.get(agent, "options"), { rejectUnauthorized: false });
    const requestTimeout = request_timeout_seconds * 1000;
    return new NodeHttpHandler({ httpAgent: agent, httpsAgent: agent, requestTimeout, throwOnRequestTimeout: true });
  }
}

/** A handler that could not be made has nothing to release, and its request reported why. */
function ignore(): void {}

export async function createClient(config: AwsEmfConfig): Promise<CloudWatchLogsClient> {
  // The SDK's notice about its future releases is for this package's maintainers, and would break JSON logs.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return new CloudWatchLogsClient({
    ...(config.region && { region: config.region }),
    ...(config.endpoint && { endpoint: endpointUrl(config.endpoint) }),
    ...(config.role_arn && { credentials: await assumeRole(config) }),
    maxAttempts: config.max_retries + 1,
    customUserAgent: [["otel-statsd", VERSION]],
    requestHandler: new HostHandlers(config),
  });
}

/** STS is called with the client's own region and handler, and again before the role's credentials expire. */
async function assumeRole(config: AwsEmfConfig): Promise<CloudWatchLogsClientConfig["credentials"]> {
  const { fromTemporaryCredentials } = await import("@aws-sdk/credential-providers");
  const ExternalId = config.external_id?.reveal() || undefined;
  return fromTemporaryCredentials({ params: { RoleArn: config.role_arn, RoleSessionName: "otel-statsd", ExternalId } });
}
