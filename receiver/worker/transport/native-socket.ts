/** Sockets opened through libc. */
import { type BindAddress, bindAll } from "./addresses.ts";
import { readProcFile, wouldEnlarge } from "./drops.ts";
import type { Libc } from "./libc.ts";
import { isStream, isUnix, LISTEN_BACKLOG, type ListenSettings, type OpenSockets } from "./listen.ts";
import { AF_UNIX, inetSockaddr, portAt, SOCKADDR_BYTES, unixSockaddr } from "./sockaddr.ts";
import { bindPath } from "./socket-file.ts";

const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
export const NONBLOCK_CLOEXEC = 0o4000 | 0o2000000;
const SHUT_RD = 0;
const SOL_SOCKET = 1;
const SO_REUSEADDR = 2;
const SO_RCVBUF = 8;
const SO_REUSEPORT = 15;
const SO_PASSCRED = 16;
const SO_PEERCRED = 17;
/** In `struct ucred`. */
const CREDENTIALS_WORDS = 3;
const SO_MEMINFO = 55;
const MEMINFO_USED = 0;
const MEMINFO_SIZE = 1;
const MEMINFO_DROPS = 8;
const IPPROTO_IPV6 = 41;
const IPV6_V6ONLY = 26;

/** Reused, because a reader asks after every pause. */
const fillInfo = new Uint32Array(MEMINFO_SIZE + 1);
const fillInfoBytes = Int32Array.of(fillInfo.byteLength);

function setOption(libc: Libc, fd: number, level: number, option: number, value: number): void {
  libc.check(libc.setsockopt(fd, level, option, Int32Array.of(value), 4));
}

/** Zeros if the kernel does not know the option. */
function getOption(libc: Libc, fd: number, option: number, words: number): Uint32Array {
  const value = new Uint32Array(words);
  libc.getsockopt(fd, SOL_SOCKET, option, value, Int32Array.of(value.byteLength));
  return value;
}

function openSocket(libc: Libc, type: number, address: Buffer, prepare: (fd: number) => void): number {
  const fd = libc.check(libc.socket(address.readUInt16LE(0), type | NONBLOCK_CLOEXEC, 0));
  try {
    prepare(fd);
    libc.check(libc.bind(fd, address, address.length));
    if (type === SOCK_STREAM) libc.check(libc.listen(fd, LISTEN_BACKLOG));
    return fd;
  } catch (error) {
    libc.close(fd);
    throw error;
  }
}

export function openSockets(libc: Libc, settings: ListenSettings): Promise<OpenSockets> {
  const { transport, bufferBytes, reusePort, procRoot } = settings;
  const type = isStream(transport) ? SOCK_STREAM : SOCK_DGRAM;
  const prepare = (fd: number): void => {
    if (type === SOCK_DGRAM) setOption(libc, fd, SOL_SOCKET, SO_RCVBUF, bufferBytes);
    if (transport === "unixgram" && procRoot !== undefined) passCredentials(libc, fd);
  };
  if (isUnix(transport)) return bindPath(settings, (path) => openSocket(libc, type, unixSockaddr(path), prepare));
  const open = (address: BindAddress): [number, number] => {
    const fd = openSocket(libc, type, inetSockaddr(address), (fd) => {
      prepare(fd);
      if (address.family === 6) setOption(libc, fd, IPPROTO_IPV6, IPV6_V6ONLY, Number(address.ipv6Only));
      if (type === SOCK_STREAM) setOption(libc, fd, SOL_SOCKET, SO_REUSEADDR, 1);
      if (reusePort) setOption(libc, fd, SOL_SOCKET, SO_REUSEPORT, 1);
    });
    return [fd, portAt(ownAddress(libc, fd), 0)];
  };
  return bindAll(settings, open, libc.close);
}

function ownAddress(libc: Libc, fd: number): Buffer {
  const address = Buffer.alloc(SOCKADDR_BYTES);
  libc.getsockname(fd, address, Int32Array.of(address.length));
  return address;
}

/** Node 20 pads an abstract name with zeros to 108 bytes, which makes it another name than the one clients dial. */
export function bindAbstractStream(libc: Libc, path: string): number {
  return openSocket(libc, SOCK_STREAM, unixSockaddr(path), () => {});
}

/**
 * The socket keeps its queue and gets no more. A UDP socket is connected to itself, since it then gets only its peer's
 * datagrams, and the port's other sockets get the rest. A Unix socket's senders get an error, and can send again.
 */
export function refuseDatagrams(libc: Libc, fd: number): void {
  const address = ownAddress(libc, fd);
  if (address.readUInt16LE(0) === AF_UNIX) libc.shutdown(fd, SHUT_RD);
  else libc.connect(fd, address, SOCKADDR_BYTES);
}

/** Has each datagram of a Unix socket come with its sender's credentials. */
export function passCredentials(libc: Libc, fd: number): void {
  setOption(libc, fd, SOL_SOCKET, SO_PASSCRED, 1);
}

export function peerPid(libc: Libc, fd: number): number {
  return getOption(libc, fd, SO_PEERCRED, CREDENTIALS_WORDS)[0];
}

export function enlargeBuffer(libc: Libc, fd: number, bytes: number): void {
  if (wouldEnlarge(grantedBuffer(libc, fd), bytes)) setOption(libc, fd, SOL_SOCKET, SO_RCVBUF, bytes);
}

/** Linux reports twice what it granted, the other half being for its own bookkeeping. */
export function grantedBuffer(libc: Libc, fd: number): number {
  return getOption(libc, fd, SO_RCVBUF, 1)[0] / 2;
}

/** The share of the receive buffer that is in use. A Unix socket's is always 0: its senders are charged, and wait. */
export function bufferFill(libc: Libc, fd: number): number {
  const isKnown = libc.getsockopt(fd, SOL_SOCKET, SO_MEMINFO, fillInfo, fillInfoBytes) === 0;
  return isKnown ? fillInfo[MEMINFO_USED] / (fillInfo[MEMINFO_SIZE] || 1) : 0;
}

export function kernelDrops(libc: Libc, fd: number): number {
  return getOption(libc, fd, SO_MEMINFO, MEMINFO_DROPS + 1)[MEMINFO_DROPS];
}

/** How many datagrams a Unix socket queues before its senders must wait. */
export function unixQueueLength(): number {
  return Number(readProcFile("/proc/sys/net/unix/max_dgram_qlen"));
}
