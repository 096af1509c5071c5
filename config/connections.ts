/** Outgoing connections: pools of them for HTTP, direct or through a proxy, and the wait until one is usable. */
import { once, setMaxListeners } from "node:events";
import { type Agent, type AgentOptions, type ClientRequest, Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import type { Socket } from "node:net";
import { type ConnectionOptions, checkServerIdentity, TLSSocket } from "node:tls";
import { proxyFor } from "./proxy.ts";

/** As in Go's `net/http`. A request's own timeout cannot end a connection that it has not been given yet. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

interface ProxyAgent extends Agent {
  connect(request: ClientRequest, options: ConnectionOptions): Promise<Socket>;
  isSecureEndpoint(): boolean;
}

/** A keep-alive agent for the URL's scheme, through its proxy if it has one. `destroy` closes all that it opened. */
export async function createAgent(url: URL, options: AgentOptions = {}, proxy = proxyFor(url)): Promise<Agent> {
  const secure = url.protocol === "https:";
  const settings = { keepAlive: true, ...options };
  if (proxy === undefined) return secure ? new HttpsAgent(settings) : new HttpAgent(settings);

  // These agents do not know of a socket until the proxy has answered, so a silent proxy needs the signal.
  const destroyed = new AbortController();
  setMaxListeners(0, destroyed.signal);
  const proxied = { ...settings, signal: destroyed.signal };
  const agent: ProxyAgent = secure
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, proxied)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy, proxied);
  const [connect, destroy] = [agent.connect.bind(agent), agent.destroy.bind(agent)];
  agent.connect = async (request, target) => afterHandshake(await connect(request, verifyingHost(target)));
  // Its guess from the call stack differs between taking a socket and giving it back, which defeats the pool.
  agent.isSecureEndpoint = () => secure;
  agent.destroy = () => {
    destroy();
    destroyed.abort();
  };
  return agent;
}

/** In a tunnel to an IP address, Node would otherwise hold the certificate against the proxy's name, or `localhost`. */
function verifyingHost(target: ConnectionOptions): ConnectionOptions {
  const name = target.servername || target.host || "";
  return { ...target, checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate) };
}

/**
 * Newer Node versions fail a request whose socket has unread bytes, which they take for a stray response. In the
 * middle of a handshake a quick server's hello is just that.
 */
async function afterHandshake(socket: Socket): Promise<Socket> {
  if (!(socket instanceof TLSSocket)) return socket;
  const late = new Error(`no TLS handshake through the proxy within ${HANDSHAKE_TIMEOUT_MS} ms`);
  const timer = setTimeout(() => socket.destroy(late), HANDSHAKE_TIMEOUT_MS).unref();
  return established(socket, "secureConnect").finally(() => clearTimeout(timer));
}

/** Waits for the event that makes a socket usable, and destroys the socket if the wait fails. */
export async function established(socket: Socket, event: string, signal?: AbortSignal): Promise<Socket> {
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
