/** Opens the socket under a gRPC connection: directly or through a proxy, with or without TLS. */
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { formatHostPort } from "../../../config/address.ts";
import { established } from "../../../net/connection-pool.ts";
import { credentialsOf } from "../../../net/proxy.ts";
import type { ClientTlsOptions } from "../../../net/tls.ts";
import type { Target, TcpTarget } from "./target.ts";

export interface DialOptions {
  readonly proxy?: URL;
  readonly tls?: ClientTlsOptions;
  /** The name or address that the certificate must bear. */
  readonly serverName: string;
}

async function tunnel(proxy: URL, target: TcpTarget, signal: AbortSignal): Promise<Socket> {
  const { request } = proxy.protocol === "https:" ? await import("node:https") : await import("node:http");
  const host = proxy.hostname.replace(/^\[|\]$/g, "");
  const path = formatHostPort(target);
  const credentials = Buffer.from(credentialsOf(proxy)).toString("base64");
  const headers = { host: path, ...(proxy.username && { "proxy-authorization": `Basic ${credentials}` }) };
  const options = { host, port: proxy.port, servername: isIP(host) ? "" : host, agent: false, signal };
  const [response, socket, head] = await once(
    request({ ...options, method: "CONNECT", path, headers }).end(),
    "connect",
  );
  if (response.statusCode !== 200) {
    socket.destroy();
    throw new Error(`the proxy refused the connection with HTTP ${response.statusCode}`);
  }
  // A gRPC server speaks first, so its settings may arrive with the proxy's answer.
  if (head.length > 0) socket.unshift(head);
  return socket.on("error", () => {});
}

export async function dial(target: Target, options: DialOptions, signal: AbortSignal): Promise<Socket> {
  const { proxy, tls, serverName } = options;
  const socket =
    proxy && "host" in target
      ? await tunnel(proxy, target, signal)
      : await established(connect(target), "connect", signal);
  if (tls === undefined) return socket;
  const servername = isIP(serverName) ? undefined : serverName;
  const secure = connectTls({ ...tls, socket, host: serverName, servername, ALPNProtocols: ["h2"] });
  return established(secure, "secureConnect", signal);
}
