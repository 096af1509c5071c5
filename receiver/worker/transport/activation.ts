/** Sockets that systemd, or another program that sets `LISTEN_FDS`, opened before the agent started. */
import { readlinkSync } from "node:fs";
import type { Libc } from "./libc.ts";
import { type ActivatedSocket, ListenError, type OpenSockets } from "./listen.ts";
import { identify } from "./socket-file.ts";

const F_DUPFD_CLOEXEC = 1030;

/** The inode of the socket that a descriptor refers to. Undefined if it is closed, or is no socket. */
export function socketInode(fd: number | string): string | undefined {
  try {
    return /^socket:\[(\d+)\]$/.exec(readlinkSync(`/proc/self/fd/${fd}`))?.[1];
  } catch {
    return undefined;
  }
}

/**
 * A reader closes its descriptors, so it gets copies, and the sockets are still there after a reload or a crash. Node
 * cannot copy a descriptor, so without libc the reader gets the originals, and they serve once.
 */
export function adopt(activated: readonly ActivatedSocket[], libc: Libc | undefined): OpenSockets {
  const addresses = activated.map(({ protocol, endpoint }) => `${protocol}://${endpoint}`);
  if (activated.some(({ fd, inode }) => socketInode(fd) !== inode)) throw cannotReopen(addresses);
  const [{ protocol, endpoint }] = activated;
  return {
    sockets: activated.map(({ fd }) => (libc === undefined ? fd : libc.check(libc.fcntl(fd, F_DUPFD_CLOEXEC, 0)))),
    addresses,
    isActivated: true,
    file: protocol.startsWith("unix") ? identify(endpoint, false) : undefined,
  };
}

export function cannotReopen(addresses: readonly string[]): ListenError {
  return new ListenError(`${addresses.join(" ")} was inherited, and without koffi only a restart can open it again`);
}
