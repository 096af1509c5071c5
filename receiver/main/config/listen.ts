/** The keys that say where and how the receiver listens. */
import * as z from "zod";
import { parseHostPort } from "../../../config/address.ts";
import { fileMode, ignored } from "../../../config/values.ts";
import { loadServerTls, serverTls } from "../../../net/tls.ts";
import {
  isUnix,
  type ListenSettings,
  MAX_PATH_BYTES,
  TRANSPORTS,
  type Transport,
} from "../../worker/transport/listen.ts";
import { activatedSockets } from "../sockets/activated.ts";
import { type ConfigOf, limit, type Problem } from "./keys.ts";

const URL_SCHEME = /^[a-z][a-z\d]*:\/\//i;
const DEFAULT_BUFFER_BYTES = 4 * 2 ** 20;

export const listenKeys = {
  endpoint: z
    .string()
    .optional()
    .describe("`host:port`, by default `localhost:8125`; or a path, by default `/var/run/statsd-receiver.sock`."),
  transport: z.enum(TRANSPORTS).default("udp").describe("`unix` is a stream; `unixgram` takes datagrams."),
  tls: serverTls.optional().describe("TLS for the `tcp` transports."),
  socket_permissions: fileMode.prefault("0622").describe("The mode of a Unix socket's file."),
  socket_buffer_size: z
    .int()
    .min(0)
    .max(2 ** 30 - 1)
    .default(0)
    .describe("The receive buffer to ask for, in bytes, for datagram sockets. 0 asks for 4 MiB."),
  reader: z
    .enum(["auto", "native", "node"])
    .default("auto")
    .describe("How datagrams are read: in batches through libc (Linux), or by `node:dgram`. `auto` prefers the first."),
  max_connections: limit(4096, 1_000_000, "The most open connections. Further ones are closed at once."),
  reuse_port: z
    .boolean()
    .default(false)
    .describe("Lets a new agent start beside the old one, for an upgrade without a gap. Both must set it. Linux only."),
  dialer: ignored("a receiver dials nobody"),
};

type Config = ConfigOf<typeof listenKeys>;

/** The default depends on the transport. */
export function endpointOf({ endpoint, transport }: { endpoint?: string; transport: Transport }): string {
  return endpoint || (isUnix(transport) ? "/var/run/statsd-receiver.sock" : "localhost:8125");
}

export function checkListenKeys({ endpoint, transport, tls, reader, reuse_port }: Config, problem: Problem): void {
  if (endpoint && URL_SCHEME.test(endpoint)) {
    problem("endpoint", "is a URL, as clients write it; keep what follows the :// and put the protocol in transport");
  } else if (endpoint && !isUnix(transport) && parseHostPort(endpoint) === undefined) {
    problem("endpoint", "is not host:port; write for example localhost:8125, or set transport: unixgram for a path");
  }
  // Node would cut a longer path silently.
  if (endpoint && isUnix(transport) && Buffer.byteLength(endpoint) > MAX_PATH_BYTES) {
    problem("endpoint", "is too long for a Unix socket; choose a path of about 100 bytes or less");
  }
  if (tls !== undefined && !transport.startsWith("tcp")) problem("tls", "needs transport: tcp");
  if (reuse_port && isUnix(transport) && endpoint?.startsWith("@")) {
    problem("reuse_port", "cannot take over an abstract socket; use a path, or have systemd hold the socket");
  }
  if (reader === "node" && transport === "unixgram") problem("reader", "node:dgram cannot open a unixgram socket");
}

export function listenSettings(config: Config): ListenSettings {
  return {
    transport: config.transport,
    endpoint: endpointOf(config),
    tls: config.tls && loadServerTls(config.tls),
    permissions: config.socket_permissions,
    bufferBytes: config.socket_buffer_size || DEFAULT_BUFFER_BYTES,
    reader: config.reader,
    maxConnections: config.max_connections,
    reusePort: config.reuse_port,
    activated: activatedSockets(config.transport, endpointOf(config)),
  };
}
