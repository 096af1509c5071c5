/** Sockets opened through libc. */
import { type BindAddress, bindAll } from "./addresses.ts";
import { readProcFile } from "./drops.ts";
import type { Libc } from "./libc.ts";
import type { ListenSettings } from "./listen.ts";
import { AF_INET, AF_INET6, AF_UNIX, inetSockaddr, portAt, SOCKADDR_BYTES, unixSockaddr } from "./sockaddr.ts";
import { bindPath } from "./socket-file.ts";

const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
export const NONBLOCK_CLOEXEC = 0o4000 | 0o2000000;
const SOL_SOCKET = 1;
const SO_RCVBUF = 8;
const SO_MEMINFO = 55;
const MEMINFO_USED = 0;
const MEMINFO_SIZE = 1;
const MEMINFO_DROPS = 8;
const IPPROTO_IPV6 = 41;
const IPV6_V6ONLY = 26;

function setOption(libc: Libc, fd: number, level: number, option: number, value: number): void {
  libc.check(libc.setsockopt(fd, level, option, Int32Array.of(value), 4));
}

/** Zeros if the kernel does not know the option. */
function getOption(libc: Libc, fd: number, option: number, words: number): Uint32Array {
  const value = new Uint32Array(words);
  libc.getsockopt(fd, SOL_SOCKET, option, value, Int32Array.of(value.byteLength));
  return value;
}

function openSocket(libc: Libc, family: number, address: Buffer, bufferBytes: number, ipv6Only = false): number {
  const fd = libc.check(libc.socket(family, SOCK_DGRAM | NONBLOCK_CLOEXEC, 0));
  try {
    if (family === AF_INET6) setOption(libc, fd, IPPROTO_IPV6, IPV6_V6ONLY, Number(ipv6Only));
    setOption(libc, fd, SOL_SOCKET, SO_RCVBUF, bufferBytes);
    libc.check(libc.bind(fd, address, address.length));
    return fd;
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}

export function openSockets(libc: Libc, settings: ListenSettings): Promise<{ sockets: number[]; addresses: string[] }> {
  if (settings.transport === "unixgram") {
    return bindPath(settings, (path) => openSocket(libc, AF_UNIX, unixSockaddr(path), settings.bufferBytes));
  }
  const open = (address: BindAddress): [number, number] => {
    const family = address.family === 6 ? AF_INET6 : AF_INET;
    const fd = openSocket(libc, family, inetSockaddr(address), settings.bufferBytes, address.ipv6Only);
    const bound = Buffer.alloc(SOCKADDR_BYTES);
    libc.getsockname(fd, bound, Int32Array.of(bound.length));
    return [fd, portAt(bound, 0)];
  };
  return bindAll(settings, open, libc.close);
}

/** Node 20 pads an abstract name with zeros to 108 bytes, which makes it another name than the one clients dial. */
export function bindAbstractStream(libc: Libc, path: string): number {
  const fd = libc.check(libc.socket(AF_UNIX, SOCK_STREAM | NONBLOCK_CLOEXEC, 0));
  const address = unixSockaddr(path);
  try {
    libc.check(libc.bind(fd, address, address.length));
    return fd;
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}

/** Linux reports twice what it granted, the other half being for its own bookkeeping. */
export function grantedBuffer(libc: Libc, fd: number): number {
  return getOption(libc, fd, SO_RCVBUF, 1)[0] / 2;
}

/** The share of the receive buffer that is in use. A Unix socket's is always 0: its senders are charged, and wait. */
export function bufferFill(libc: Libc, fd: number): number {
  const info = getOption(libc, fd, SO_MEMINFO, MEMINFO_SIZE + 1);
  return info[MEMINFO_USED] / (info[MEMINFO_SIZE] || 1);
}

export function kernelDrops(libc: Libc, fd: number): number {
  return getOption(libc, fd, SO_MEMINFO, MEMINFO_DROPS + 1)[MEMINFO_DROPS];
}

/** How many datagrams a Unix socket queues before its senders must wait. */
export function unixQueueLength(): number {
  return Number(readProcFile("/proc/sys/net/unix/max_dgram_qlen"));
}
