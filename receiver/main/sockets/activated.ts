/** Finds the sockets that the agent was started with (`LISTEN_FDS`), and gives each receiver those at its endpoint. */
import { realpathSync } from "node:fs";
import { isIP, SocketAddress } from "node:net";
import { endianness } from "node:os";
import { basename, dirname, join } from "node:path";
import { formatHostPort, type HostPort, parseHostPort } from "../../../config/address.ts";
import { socketInode } from "../../worker/transport/activation.ts";
import { INET_COLUMN, socketTable } from "../../worker/transport/drops.ts";
import { type ActivatedSocket, isUnix, type Transport } from "../../worker/transport/listen.ts";

const FIRST_FD = 3;
const MAX_FDS = 1024;
const TCP_LISTEN = "0A";
/** The columns of `/proc/net/unix`, and its codes for the types. */
const UNIX_COLUMN = { type: 4, inode: 6, path: 7 };
const UNIX_TYPES: Readonly<Record<string, "unix" | "unixgram">> = { "0001": "unix", "0002": "unixgram" };
const WILDCARDS = ["0.0.0.0", "::"];

let passed: readonly ActivatedSocket[] | undefined;
const unclaimed = new Set<ActivatedSocket>();

function canonical(ip: string): string {
  return isIP(ip) === 6 ? new SocketAddress({ address: ip.split("%")[0], family: "ipv6" }).address : ip;
}

/** `/proc/net` prints an address as 32-bit words in the host's byte order. */
function inetEndpoint(text: string): string {
  const [address, port] = text.split(":");
  const bytes = Buffer.from(address, "hex");
  if (endianness() === "LE") bytes.swap32();
  const host = bytes.length === 4 ? bytes.join(".") : canonical(bytes.toString("hex").replace(/.{4}(?!$)/g, "$&:"));
  return formatHostPort({ host, port: Number.parseInt(port, 16) });
}

/** Node cannot ask a descriptor for its address, so the kernel's tables are searched for the sockets' inodes. */
function findPassed(): ActivatedSocket[] {
  const { LISTEN_PID, LISTEN_FDS } = process.env;
  if (Number(LISTEN_PID) !== process.pid) return [];
  const fds = Array.from({ length: Math.min(Number(LISTEN_FDS) || 0, MAX_FDS) }, (_, index) => FIRST_FD + index);
  const byInode = new Map(fds.map((fd) => [socketInode(fd) ?? "", fd]));
  const found = new Map<number, ActivatedSocket>();
  const note = (inode: string, protocol: ActivatedSocket["protocol"], endpoint: () => string): void => {
    const fd = byInode.get(inode);
    if (fd !== undefined) found.set(fd, { fd, inode, protocol, endpoint: endpoint() });
  };
  for (const table of ["udp", "udp6", "unix", "tcp", "tcp6"]) {
    for (const row of found.size < fds.length ? socketTable(table) : []) {
      if (table === "unix") {
        const type = UNIX_TYPES[row[UNIX_COLUMN.type]];
        if (type !== undefined) note(row[UNIX_COLUMN.inode], type, () => row.slice(UNIX_COLUMN.path).join(" "));
      } else if (table.startsWith("udp") || row[INET_COLUMN.state] === TCP_LISTEN) {
        const protocol = table.startsWith("udp") ? "udp" : "tcp";
        note(row[INET_COLUMN.inode], protocol, () => inetEndpoint(row[INET_COLUMN.local]));
      }
    }
  }
  return fds.flatMap((fd) => found.get(fd) ?? []);
}

/** systemd writes `/var/run` as `/run`. */
function realPath(path: string): string {
  try {
    return join(realpathSync(dirname(path)), basename(path));
  } catch {
    return path;
  }
}

/** The sockets at the endpoint's own addresses. Failing those, the ones that would keep it from being bound. */
function atInetEndpoint(
  sockets: readonly ActivatedSocket[],
  transport: Transport,
  endpoint: string,
): ActivatedSocket[] {
  const { host, port } = parseHostPort(endpoint) as HostPort;
  const addressOf = (socket: ActivatedSocket): HostPort => parseHostPort(socket.endpoint) as HostPort;
  const onPort = sockets.filter(
    (socket) => socket.protocol === transport.slice(0, 3) && addressOf(socket).port === port,
  );
  const isWildcard = host === "" || WILDCARDS.includes(host);
  const family = Number(transport.slice(3));
  const hosts = isWildcard ? WILDCARDS : host === "localhost" ? ["127.0.0.1", "::1"] : [canonical(host)];
  const own = hosts.filter((ip) => family === 0 || isIP(ip) === family);
  const exact = onPort.filter((socket) => own.includes(addressOf(socket).host));
  const isName = host !== "localhost" && isIP(host) === 0;
  return exact.length > 0
    ? exact
    : onPort.filter((socket) => isWildcard || isName || WILDCARDS.includes(addressOf(socket).host));
}

export function activatedSockets(transport: Transport, endpoint: string): ActivatedSocket[] {
  if (passed === undefined) {
    passed = findPassed();
    for (const socket of passed) unclaimed.add(socket);
  }
  if (passed.length === 0) return [];
  const own = isUnix(transport)
    ? passed.filter((socket) => socket.protocol === transport && realPath(socket.endpoint) === realPath(endpoint))
    : atInetEndpoint(passed, transport, endpoint);
  for (const socket of own) unclaimed.delete(socket);
  return own;
}

/** The addresses that no receiver has asked for, each given once. Every receiver is made before the first starts. */
export function takeUnclaimed(): string[] {
  const addresses = Array.from(unclaimed, ({ protocol, endpoint }) => `${protocol}://${endpoint}`);
  unclaimed.clear();
  return addresses;
}
