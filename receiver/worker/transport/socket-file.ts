/** The file of a Unix socket. */
import { chmodSync, lstatSync, renameSync, type Stats, statSync, unlinkSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { describeBindError } from "../../../config/address.ts";
import { ListenError, type ListenSettings, MAX_PATH_BYTES, type SocketFile } from "./listen.ts";

/** Linux's abstract sockets, written `@name` as in Go, have no file. */
export function isAbstract(endpoint: string): boolean {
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

/** Which file is at the path now. An open socket keeps its inode from being given to another file. */
export function identify(path: string, isOwn: boolean): SocketFile | undefined {
  try {
    const stats = isAbstract(path) ? undefined : lookAt(path);
    return stats && { path, id: `${stats.dev}:${stats.ino}`, isOwn };
  } catch {
    return undefined;
  }
}

export function isInPlace(file: SocketFile | undefined): boolean {
  return file !== undefined && identify(file.path, file.isOwn)?.id === file.id;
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

/** Whether another program, such as the agent's successor, listens at the path. */
export async function isServed(path: string): Promise<boolean> {
  try {
    return lookAt(path)?.isSocket() === true && !(await isAbandoned(path));
  } catch {
    return false;
  }
}

function temporaryBeside(path: string): string {
  return join(dirname(path), `.statsd-${Math.random().toString(36).slice(2, 8)}`);
}

/**
 * Binds a Unix socket, replacing a stale one. Any other file is left alone, and so is a socket in use, unless
 * `reuse_port` is set: then the new one is renamed over it, so that the path never leads nowhere.
 */
export async function bindPath<Socket>(
  { endpoint, transport, permissions, reusePort }: ListenSettings,
  open: (path: string) => Socket | Promise<Socket>,
): Promise<{ sockets: Socket[]; addresses: string[]; file?: SocketFile }> {
  const address = `${transport}://${endpoint}`;
  try {
    if (isAbstract(endpoint)) return { sockets: [await open(`\0${endpoint.slice(1)}`)], addresses: [address] };
    const existing = lookAt(endpoint);
    if (existing?.isSocket() === false)
      throw new Error("the path exists and is not a socket; move it or choose another");
    const temporary = temporaryBeside(endpoint);
    const isRenamed = existing !== undefined && reusePort && Buffer.byteLength(temporary) <= MAX_PATH_BYTES;
    if (existing !== undefined && !isRenamed && (reusePort || (await isAbandoned(endpoint)))) unlinkSync(endpoint);
    const path = isRenamed ? temporary : endpoint;
    const socket = await open(path);
    chmodSync(path, permissions);
    if (isRenamed) renameSync(path, endpoint);
    return { sockets: [socket], addresses: [address], file: identify(endpoint, true) };
  } catch (error) {
    throw new ListenError(describeBindError(address, error));
  }
}

/** Call it while the socket is open. A successor's file stays, and so does systemd's. */
export function removeSocketFile(file: SocketFile | undefined): void {
  try {
    if (file?.isOwn && isInPlace(file)) unlinkSync(file.path);
  } catch {
    // A file that stays is stale, and the next start replaces it.
  }
}

/** libuv removes whatever is at a server's path when it closes the server, so that file is moved aside meanwhile. */
export function sparingFile(path: string, close: () => void): void {
  const aside = temporaryBeside(path);
  const move = (from: string, to: string): void => {
    try {
      renameSync(from, to);
    } catch {
      // There is no file, or libuv cannot remove it either.
    }
  };
  move(path, aside);
  close();
  move(aside, path);
}
