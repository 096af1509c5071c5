/**
 * Unary gRPC calls on one HTTP/2 connection.
 *
 * This is not grpc-js because that compresses a message itself at every attempt, so requests would have to wait in the
 * queue at four times the size. It also takes 9 MiB and 100 ms more to load than `node:http2`.
 */
import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  constants,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from "node:http2";
import type { Socket } from "node:net";
import { MAX_SUCCESS_REPLY_BYTES } from "../../delivery/protocol.ts";
import { abortable } from "../../delivery/timing.ts";

/** In MiB. Node's 10 would refuse a few large requests at once; the queue's own limit is what bounds memory. */
const SESSION_MEMORY = 1024;

export interface Keepalive {
  readonly time: number;
  readonly timeout: number;
  readonly permit_without_stream: boolean;
}

export interface Reply {
  /** The headers and the trailers. */
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** The body is only the start of a longer one. */
  readonly isCut: boolean;
}

/** Rejects unless the stream ends with a verdict: a gRPC status, or an HTTP status other than 200. */
function readReply(stream: ClientHttp2Stream): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const headers: IncomingHttpHeaders = {};
    const chunks: Buffer[] = [];
    let length = 0;
    let failure: Error | undefined;
    const finish = (): void => {
      const answered = "grpc-status" in headers || Number(headers[":status"] ?? 200) !== 200;
      if (answered) resolve({ headers, body: Buffer.concat(chunks), isCut: length > MAX_SUCCESS_REPLY_BYTES });
      else reject(failure ?? new Error("the connection closed before the backend answered"));
    };
    for (const event of ["response", "trailers"]) stream.on(event, (more) => Object.assign(headers, more));
    stream.on("data", (chunk: Buffer) => {
      length += chunk.length;
      if (length <= MAX_SUCCESS_REPLY_BYTES) chunks.push(chunk);
    });
    stream.on("error", (error) => {
      failure = error;
    });
    stream.on("end", finish).on("close", finish);
  });
}

export class Connection {
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  #calls = 0;
  #retired = false;
  #pinger?: NodeJS.Timeout;

  /** Resolves when the server has sent its settings, which shows that it speaks HTTP/2 and accepts this client. */
  static async open(socket: Socket, keepalive: Keepalive | undefined, signal: AbortSignal): Promise<Connection> {
    const connection = new Connection(socket);
    const session = connection.#session;
    const ready = new Promise((resolve, reject) => {
      session.once("remoteSettings", resolve).once("error", reject);
      session.once("close", () => reject(new Error("the backend closed the connection before it spoke gRPC")));
    });
    try {
      await abortable(ready, signal);
    } catch (error) {
      connection.destroy();
      throw error;
    }
    if (keepalive) connection.#keepAlive(keepalive);
    return connection;
  }

  private constructor(socket: Socket) {
    this.#socket = socket;
    // The URL plays no part: the socket is open, and each call names its own scheme and authority.
    this.#session = connect("http://localhost", { createConnection: () => socket, maxSessionMemory: SESSION_MEMORY });
    // An error reaches the open calls through their streams.
    this.#session.on("error", () => this.destroy()).on("close", () => this.destroy());
    this.#session.on("goaway", () => this.retire());
    // The session reports an error only once its socket has closed, which a TLS alert alone never brings about.
    socket.on("error", (error) => this.destroy(error));
  }

  get usable(): boolean {
    return !this.#retired && !this.#session.closed && !this.#session.destroyed;
  }

  async call(headers: OutgoingHttpHeaders, frame: readonly Uint8Array[], signal: AbortSignal): Promise<Reply> {
    const stream = this.#session.request(headers);
    const reply = readReply(stream);
    this.#calls++;
    try {
      for (const part of frame) stream.write(part);
      stream.end();
      return await abortable(reply, signal);
    } catch (error) {
      // A peer that vanished without a word would otherwise take every retry until TCP gives up, many minutes later.
      this.#retired = true;
      throw error;
    } finally {
      if (!stream.writableFinished || signal.aborted) stream.close(constants.NGHTTP2_CANCEL);
      if (--this.#calls === 0 && this.#retired) this.destroy();
    }
  }

  /** Takes no more calls, and closes when the open ones have ended. */
  retire(): void {
    this.#retired = true;
    if (this.#calls === 0) this.destroy();
  }

  destroy(error?: Error): void {
    clearInterval(this.#pinger);
    this.#session.destroy(error);
    this.#socket.destroy();
  }

  #keepAlive({ time, timeout, permit_without_stream }: Keepalive): void {
    this.#pinger = setInterval(() => {
      if (this.#session.destroyed || (this.#calls === 0 && !permit_without_stream)) return;
      const limit = setTimeout(() => this.destroy(new Error("the backend did not answer a keepalive ping")), timeout);
      this.#session.ping(() => clearTimeout(limit));
    }, time);
  }
}
