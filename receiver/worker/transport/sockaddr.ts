/** Linux's `sockaddr` structures, written and read. */
import { SocketAddress } from "node:net";
import { networkInterfaces } from "node:os";
import type { HostPort } from "../../../config/address.ts";
import { plainIp } from "./addresses.ts";

export const AF_UNIX = 1;
export const AF_INET = 2;
export const AF_INET6 = 10;
/** Room for an IPv4 or IPv6 address. */
export const SOCKADDR_BYTES = 32;

function ipv4Bytes(host: string): number[] {
  return host.split(".").map(Number);
}

function ipv6Bytes(host: string): number[] {
  const bytesOf = (part: string): number[] =>
    part
      .split(":")
      .filter(Boolean)
      .flatMap((group) => (group.includes(".") ? ipv4Bytes(group) : [...Buffer.from(group.padStart(4, "0"), "hex")]));
  const [head, tail = []] = host.split("::").map(bytesOf);
  return [...head, ...new Array(16 - head.length - tail.length).fill(0), ...tail];
}

function scopeOf(zone: string): number {
  return Number(zone) || (networkInterfaces()[zone]?.find(({ scopeid }) => scopeid)?.scopeid ?? 0);
}

export function inetSockaddr({ host, port }: HostPort): Buffer {
  const isV6 = host.includes(":");
  const [ip, zone] = host.split("%");
  const address = Buffer.alloc(isV6 ? 28 : 16);
  address.writeUInt16LE(isV6 ? AF_INET6 : AF_INET, 0);
  address.writeUInt16BE(port, 2);
  address.set(isV6 ? ipv6Bytes(ip) : ipv4Bytes(ip), isV6 ? 8 : 4);
  if (zone !== undefined) address.writeUInt32LE(scopeOf(zone), 24);
  return address;
}

export function unixSockaddr(path: string): Buffer {
  return Buffer.concat([Buffer.from([AF_UNIX, 0]), Buffer.from(path)]);
}

export function portAt(bytes: Buffer, at: number): number {
  return bytes.readUInt16BE(at + 2);
}

export function ipAt(bytes: Buffer, at: number): string {
  if (bytes[at] === AF_INET) return `${bytes[at + 4]}.${bytes[at + 5]}.${bytes[at + 6]}.${bytes[at + 7]}`;
  const full = bytes.toString("hex", at + 8, at + 24).replace(/.{4}(?!$)/g, "$&:");
  return plainIp(new SocketAddress({ address: full, family: "ipv6" }).address);
}
