/** The file of a Unix socket. */
import { chmodSync, lstatSync, type Stats, statSync, unlinkSync } from "node:fs";
import { connect } from "node:net";
import { dirname } from "node:path";
import { describeBindError } from "../../../config/address.ts";
import { ListenError, type ListenSettings } from "./listen.ts";

/** Linux's abstract sockets, written `@name` as in Go, have no file. */
function isAbstract(endpoint: string): boolean {
  return endpoint.startsWith("@");
}

/**
 * The directory is looked at too, for two reasons: libuv would report a missing one as a lack of permission, and
 * Node 20 resolves no module through a symlink while the last file that it looked at is a socket.
 */
function lookAt(path: string): Stats | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  statSync(dirname(path));
  return stats;
}

/** Only a refusal shows that nobody listens. A live datagram socket answers that it is of another type. */
function isAbandoned(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect({ path }, () => {
      probe.destroy();
      resolve(false);
    });
    probe.on("error", ({ code }: NodeJS.ErrnoException) => resolve(code === "ECONNREFUSED"));
  });
}

/** Binds a Unix socket, replacing a stale one. Any other file, and a socket in use, is left alone. */
export async function bindPath<Socket>(
  { endpoint, transport, permissions }: ListenSettings,
  open: (path: string) => Socket | Promise<Socket>,
): Promise<{ sockets: Socket[]; addresses: string[] }> {
  const address = `${transport}://${endpoint}`;
  try {
    if (isAbstract(endpoint)) return { sockets: [await open(`\0${endpoint.slice(1)}`)], addresses: [address] };
    const existing = lookAt(endpoint);
    if (existing?.isSocket() === false)
      throw new Error("the path exists and is not a socket; move it or choose another");
    if (existing !== undefined && (await isAbandoned(endpoint))) unlinkSync(endpoint);
    const socket = await open(endpoint);
    chmodSync(endpoint, permissions);
    return { sockets: [socket], addresses: [address] };
  } catch (error) {
    throw new ListenError(describeBindError(address, error));
  }
}

export function removeSocketFile(endpoint: string): void {
  try {
    if (!isAbstract(endpoint) && lookAt(endpoint)?.isSocket()) unlinkSync(endpoint);
  } catch {
    // A file that stays is stale, and the next start replaces it.
  }
}
