/** Finds the API server and the credentials for it, by `auth_type`. */
import { join } from "node:path";
import { formatHostPort } from "../../../config/address.ts";
import { ConfigError } from "../../../config/error.ts";
import { clientTls, loadClientTls } from "../../../net/tls.ts";
import type { Config } from "../config.ts";
import { fromKubeconfig } from "./kubeconfig.ts";
import type { ApiServer } from "./request.ts";
import { bearerFrom } from "./token.ts";

/** Throws if the credentials cannot be read now, since waiting would not mend that. */
export function findApiServer(config: Config): ApiServer {
  const server = config.auth_type === "kubeConfig" ? fromKubeconfig(config.context) : inCluster(config);
  server.authorization();
  server.tls();
  return server;
}

function inCluster({ auth_type, service_account_directory: directory }: Config): ApiServer {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = process.env;
  if (!host || !port) {
    const missing = "KUBERNETES_SERVICE_HOST and KUBERNETES_SERVICE_PORT are not both set";
    throw new ConfigError({ message: `${missing}; outside a pod, use auth_type: kubeConfig` });
  }
  const isAnonymous = auth_type === "none";
  const tls = clientTls.parse(isAnonymous ? { insecure_skip_verify: true } : { ca_file: join(directory, "ca.crt") });
  return {
    url: `https://${formatHostPort({ host, port: Number(port) })}`,
    tls: () => loadClientTls(tls, ["service_account_directory"]),
    authorization: () => (isAnonymous ? undefined : bearerFrom(join(directory, "token"))),
  };
}
