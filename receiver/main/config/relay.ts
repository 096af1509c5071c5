/** The keys that pass raw lines on to other StatsD servers. */
import * as z from "zod";
import { formatHostPort, type HostPort, parseHostPort } from "../../../config/address.ts";
import { hostPort } from "../../../config/values.ts";
import { LINE_TYPES, type RelaySettings } from "../../worker/relay/settings.ts";
import type { Transport } from "../../worker/transport/listen.ts";
import type { ConfigOf, Problem } from "./keys.ts";

/** The most that a UDP datagram carries over IPv4. */
const MAX_DATAGRAM_BYTES = 65_507;
const LOOPBACK = ["localhost", "127.0.0.1", "::1"];
const WILDCARD = ["", "0.0.0.0", "::"];

/** An empty host is this one, as it is to Go's dialer. */
function named({ host, port }: HostPort): HostPort {
  return { host: host === "" ? "localhost" : host.toLowerCase(), port };
}

const server = hostPort.refine(({ port }) => port !== 0, "needs a port other than 0");

const target = z
  .strictObject({
    endpoint: server.optional().describe("The `host:port` of the server that gets the lines."),
    endpoints: z
      .array(server)
      .min(1)
      .max(256)
      .optional()
      .describe("Several servers, of which each line goes to one, chosen by a hash of the metric's name."),
    transport: z
      .enum(["udp", "udp4", "udp6", "tcp", "tcp4", "tcp6"])
      .default("udp")
      .describe("How the lines are sent."),
    types: z.array(z.enum(LINE_TYPES)).min(1).optional().describe("The types to relay. Unset: every line."),
    mode: z
      .enum(["copy", "move"])
      .default("copy")
      .describe("With `copy` the lines are aggregated here too, and with `move` they are not."),
    max_packet_size: z
      .int()
      .min(64)
      .max(MAX_DATAGRAM_BYTES)
      .default(1432)
      .describe("Lines are packed into datagrams of up to this many bytes. A longer line goes alone."),
  })
  .refine(({ endpoint, endpoints }) => (endpoint === undefined) !== (endpoints === undefined), {
    message: "needs either endpoint or endpoints",
  })
  .refine(({ endpoints = [] }) => new Set(endpoints.map(named).map(formatHostPort)).size === endpoints.length, {
    path: ["endpoints"],
    message: "names a server twice",
  });

export const relayKeys = {
  relay: z.array(target).max(16).default([]).describe("Other StatsD servers that get the lines as they arrived."),
};

type Config = ConfigOf<typeof relayKeys>;

/** It catches the plain cases of a loop, in which one line would go round for ever. */
export function checkRelayKeys(config: Config & { endpoint?: string; transport: Transport }, problem: Problem): void {
  const own = parseHostPort(config.endpoint ?? "");
  if (own === undefined) return;
  const isLocal = (host: string): boolean => LOOPBACK.includes(host) || WILDCARD.includes(host);
  for (const { servers, protocol } of relaySettings(config)) {
    for (const { host, port } of servers) {
      const isSameHost = host === own.host.toLowerCase() || (isLocal(host) && isLocal(own.host));
      if (!isSameHost || port !== own.port || !config.transport.startsWith(protocol)) continue;
      problem("relay", `${formatHostPort({ host, port })} is this receiver itself; give the other server another port`);
    }
  }
}

export function relaySettings({ relay }: Config): RelaySettings {
  return relay.map(({ endpoint, endpoints = [], transport, types, mode, max_packet_size }) => ({
    servers: (endpoint === undefined ? endpoints : [endpoint]).map(named),
    protocol: transport.startsWith("udp") ? "udp" : "tcp",
    family: transport.endsWith("4") ? 4 : transport.endsWith("6") ? 6 : 0,
    types,
    moves: mode === "move",
    packetBytes: max_packet_size,
  }));
}
