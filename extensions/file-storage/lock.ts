/**
 * Keeps a directory to one agent. The lock is a listening Unix socket in it: the kernel ends the listening however the
 * process dies, and unlike a PID it means the same in every container that mounts the directory.
 *
 * Each agent listens under a name of its own and only then looks for others, so of two that start together at least
 * one sees the other.
 */
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { open, readdir, unlink } from "node:fs/promises";
import { connect, createServer, type Server } from "node:net";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

const LOCK_NAME = /^lock-[0-9a-f]{12}$/;
/** Longer socket paths are cut short without a word. This fits macOS, and leaves room for the name. */
const MAX_DIRECTORY_BYTES = 80;
const RETRY_MS = 100;

export type Unlock = () => Promise<void>;

/** Undefined if another agent still holds the directory after `timeoutMs`. */
export async function lockDirectory(directory: string, timeoutMs: number): Promise<Unlock | undefined> {
  const giveUpAt = performance.now() + timeoutMs;
  for (;;) {
    const unlock = await (process.platform === "win32" ? tryPipe(directory) : trySocket(directory));
    if (unlock !== undefined || performance.now() >= giveUpAt) return unlock;
    await pause(RETRY_MS * Math.random());
  }
}

async function trySocket(directory: string): Promise<Unlock | undefined> {
  const handle = Buffer.byteLength(directory) > MAX_DIRECTORY_BYTES ? await open(directory, "r") : undefined;
  const shortPath = handle === undefined ? directory : `/proc/self/fd/${handle.fd}`;
  const ownName = `lock-${randomBytes(6).toString("hex")}`;
  let server: Server | undefined;
  const unlock = async (): Promise<void> => {
    if (server !== undefined) await close(server);
    await handle?.close();
  };
  let isAlone = false;
  try {
    server = await listen(join(shortPath, ownName));
    const others = (await readdir(directory)).filter((name) => LOCK_NAME.test(name) && name !== ownName);
    isAlone = !(await Promise.all(others.map((name) => isHeld(join(shortPath, name))))).includes(true);
  } finally {
    if (!isAlone) await unlock();
  }
  return isAlone ? unlock : undefined;
}

/** Removes a lock that nobody holds. */
async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "ECONNREFUSED" && code !== "ENOENT" && code !== "ENOTSOCK") return true;
    // Not `rm`: once it has examined a socket, Node 20 stops following symbolic links to the modules it loads next.
    await unlink(path).catch(() => undefined);
    return false;
  } finally {
    socket.destroy();
  }
}

/** A named pipe ends with its process and leaves nothing behind, so one name serves all agents. */
async function tryPipe(directory: string): Promise<Unlock | undefined> {
  const name = createHash("sha256").update(directory.toLowerCase()).digest("hex");
  try {
    const server = await listen(`\\\\.\\pipe\\otel-statsd-${name}`);
    return () => close(server);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") return undefined;
    throw error;
  }
}

async function listen(path: string): Promise<Server> {
  // An agent that runs as another user must be able to tell whether this one is alive.
  const server = createServer((socket) => socket.destroy()).listen({ path, writableAll: true });
  await once(server, "listening");
  return server.on("error", () => undefined).unref();
}

function close(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}
