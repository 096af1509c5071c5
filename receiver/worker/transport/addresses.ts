/** From an endpoint to the sockets that serve it. */

import { isIP } from "node:net";
import { describeBindError, formatHostPort, type HostPort, parseHostPort } from "../../../config/address.ts";
import { loadBuiltin } from "../../../net/builtin.ts";
import { ListenError, type ListenSettings } from "./listen.ts";

export interface BindAddress extends HostPort {
  readonly family: 4 | 6;
  /** An IPv6 socket that takes no IPv4. */
  readonly ipv6Only: boolean;
}

/** Why a host that has no IPv6 refuses an IPv6 socket. */
const NO_IPV6 = ["EAFNOSUPPORT", "EADDRNOTAVAIL", "EPROTONOSUPPORT"];

async function hostsOf(host: string, family: 0 | 4 | 6): Promise<string[]> {
  // Go takes 0.0.0.0 for every address of both families, so a Collector with this endpoint hears IPv6 clients too.
  if (host === "0.0.0.0" && family === 0) return hostsOf("", family);
  if (isIP(host)) return [host];
  if (host !== "" && host !== "localhost") {
    const { lookup } = loadBuiltin("node:dns/promises");
    return [(await lookup(host, { family })).address];
  }
  const both = host === "" ? ["0.0.0.0", "::"] : ["127.0.0.1", "::1"];
  return both.filter((address) => family === 0 || isIP(address) === family);
}

/**
 * Opens a socket for each address of the endpoint: two for `localhost`, `0.0.0.0` and an empty host, of which IPv6 may
 * be missing. With port 0 they share the port that the first was given. On failure none stays open.
 */
export async function bindAll<Socket>(
  { endpoint, transport }: ListenSettings,
  open: (address: BindAddress) => Promise<[Socket, port: number]> | [Socket, port: number],
  close: (socket: Socket) => void,
): Promise<{ sockets: Socket[]; addresses: string[] }> {
  const protocol = transport.slice(0, 3);
  const family = transport.endsWith("4") ? 4 : transport.endsWith("6") ? 6 : 0;
  let { host, port } = parseHostPort(endpoint) as HostPort;
  const sockets: Socket[] = [];
  const addresses: string[] = [];
  try {
    const hosts = await hostsOf(host, family);
    for (host of hosts) {
      const own = isIP(host) === 6 ? 6 : 4;
      if (family !== 0 && own !== family) throw new Error(`it is not an IPv${family} address`);
      try {
        const [socket, boundPort] = await open({ host, port, family: own, ipv6Only: family === 6 || hosts.length > 1 });
        port = boundPort;
        sockets.push(socket);
        addresses.push(`${protocol}://${formatHostPort({ host, port })}`);
      } catch (error) {
        if (sockets.length === 0 || !NO_IPV6.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
      }
    }
  } catch (error) {
    for (const socket of sockets) close(socket);
    throw new ListenError(describeBindError(`${protocol}://${formatHostPort({ host, port })}`, error));
  }
  return { sockets, addresses };
}

/** A dual-stack socket shows IPv4 senders as `::ffff:a.b.c.d`. */
export function plainIp(ip: string): string {
  return ip.startsWith("::ffff:") && ip.includes(".") ? ip.slice("::ffff:".length) : ip;
}
