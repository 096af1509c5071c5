/** The forms that a gRPC `endpoint` takes. */
import { isIP } from "node:net";
import { type HostPort, parseHostPort } from "../../../config/address.ts";

export interface TcpTarget extends HostPort {
  /** It was written with `https://`. */
  readonly https?: boolean;
  /** From `dns://server/host:port`: the DNS server to ask instead of the system's. */
  readonly dnsServer?: string;
}

/** An abstract socket's path starts with a NUL. */
export interface UnixTarget {
  readonly path: string;
}

export type Target = TcpTarget | UnixTarget;

/** An IP address, with or without a port. */
export function isDnsServer(text: string): boolean {
  const parsed = parseHostPort(text);
  return parsed ? parsed.port !== 0 && isIP(parsed.host) !== 0 : isIP(text) !== 0;
}

export function parseTarget(endpoint: string): Target | undefined {
  const unix = /^unix(-abstract)?:(?:\/\/)?(.+)$/.exec(endpoint);
  if (unix) return { path: unix[1] ? `\0${unix[2]}` : unix[2] };
  const [prefix = "", dnsServer] =
    /^(?:https?:\/\/|passthrough:\/\/\/|dns:\/\/([^/]*)\/|dns:(?=.*:))/.exec(endpoint) ?? [];
  const address = parseHostPort(endpoint.slice(prefix.length).replace(/\/$/, ""));
  if (address === undefined || address.port === 0 || address.host.includes("@")) return undefined;
  if (dnsServer && !isDnsServer(dnsServer)) return undefined;
  const host = address.host || "localhost";
  return { host, port: address.port, https: prefix === "https://", dnsServer: dnsServer || undefined };
}
