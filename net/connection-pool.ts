/** Outgoing connections: pools of them for HTTP, direct or through a proxy, and the wait until one is usable. */

import { once } from "node:events";
import { type Agent, type AgentOptions, type ClientRequest, Agent as HttpAgent } from "node:http";
import type { Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { loadBuiltin } from "./builtin.ts";
import { proxyFor } from "./proxy.ts";

/** For the tunnel and the handshake. A request's own timeout cannot end a connection that it has not been given yet. */
const CONNECT_TIMEOUT_MS = 10_000;

/** Without `maxSockets`: when a proxy agent's connection fails, the requests that wait for it hang or spin. */
export interface PoolOptions extends Pick<AgentOptions, "keepAlive" | "maxFreeSockets" | "timeout"> {
  /** A connection takes no request later than this after its first has ended. 0 means no limit. */
  readonly maxAgeMs?: number;
}

interface ProxyAgent extends Agent {
  /** Read at the start of each `connect`. */
  readonly connectOpts: { signal?: AbortSignal };
  connect(request: ClientRequest, options: ConnectionOptions): Promise<Socket>;
  isSecureEndpoint(): boolean;
}

/** A keep-alive agent for the URL's scheme, through its proxy if it has one. `destroy` closes all that it opened. */
export async function createAgent(url: URL, options: PoolOptions = {}, proxy = proxyFor(url)): Promise<Agent> {
  const { maxAgeMs = 0, ...settings } = options;
  const agent = await newAgent(url, { keepAlive: true, ...settings }, proxy);
  if (maxAgeMs > 0) limitAge(agent, Math.min(maxAgeMs, 2 ** 31 - 1));
  return agent;
}

/** Only a new connection looks the host's name up again. One that is in use is closed when its request has ended. */
function limitAge(agent: Agent, maxAgeMs: number): void {
  const pool = agent as unknown as { keepSocketAlive(socket: Socket): unknown };
  const keepAlive = pool.keepSocketAlive.bind(pool);
  const isOld = new WeakMap<Socket, boolean>();
  const retire = (socket: Socket): void => {
    isOld.set(socket, true);
    if (!Object.values(agent.freeSockets).some((free) => free?.includes(socket))) return;
    // The event takes it out of the pool at once, and not only when it has closed.
    socket.destroy().emit("agentRemove");
  };
  pool.keepSocketAlive = (socket) => {
    if (!isOld.has(socket)) {
      isOld.set(socket, false);
      const timer = setTimeout(retire, maxAgeMs, socket).unref();
      socket.once("close", () => clearTimeout(timer));
    }
    return !isOld.get(socket) && keepAlive(socket);
  };
}

async function newAgent(url: URL, settings: AgentOptions, proxy: URL | undefined): Promise<Agent> {
  const secure = url.protocol === "https:";
  if (proxy === undefined) return new (secure ? loadBuiltin("node:https").Agent : HttpAgent)(settings);

  const agent: ProxyAgent = secure
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, settings)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy, settings);
  // Its guess from the call stack differs between taking a socket and giving it back, which defeats the pool.
  agent.isSecureEndpoint = () => secure;
  superviseConnecting(agent);
  return agent;
}

/** The pool does not know of a socket until it is usable, so until then a deadline or `destroy` ends it from here. */
function superviseConnecting(agent: ProxyAgent): void {
  const [connect, destroy] = [agent.connect.bind(agent), agent.destroy.bind(agent)];
  const attempts = new Set<AbortController>();
  agent.connect = async (request, target) => {
    const attempt = new AbortController();
    const late = new Error(`no connection through the proxy within ${CONNECT_TIMEOUT_MS} ms`);
    const timer = setTimeout(() => attempt.abort(late), CONNECT_TIMEOUT_MS).unref();
    attempts.add(attempt);
    agent.connectOpts.signal = attempt.signal;
    try {
      const socket = await connect(request, verifyingHost(target));
      // Node 24 fails a request whose socket has unread bytes, and in mid-handshake a quick server's hello is just that.
      return "encrypted" in socket ? await established(socket, "secureConnect", attempt.signal) : socket;
    } catch (error) {
      throw attempt.signal.reason ?? error;
    } finally {
      clearTimeout(timer);
      attempts.delete(attempt);
    }
  };
  agent.destroy = () => {
    destroy();
    for (const attempt of attempts) attempt.abort();
  };
}

/** In a tunnel to an IP address, Node would otherwise hold the certificate against the proxy's name, or `localhost`. */
function verifyingHost(target: ConnectionOptions): ConnectionOptions {
  const { checkServerIdentity } = loadBuiltin("node:tls");
  const name = target.servername || target.host || "";
  return { ...target, checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate) };
}

/** Waits for the event that makes a socket usable, and destroys the socket if the wait fails. */
export async function established(socket: Socket, event: string, signal: AbortSignal): Promise<Socket> {
  // Whoever waits on the socket hears of an error; this keeps one that comes between two waits from being thrown.
  socket.on("error", () => {});
  try {
    await once(socket, event, { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
