/** The connections to one gRPC endpoint, opened when a call needs one, so that the first retry after an outage works. */
import { setTimeout as pause } from "node:timers/promises";
import { errorText } from "../../../model/text.ts";
import { abortable } from "../../delivery/timing.ts";
import { Connection, type Keepalive } from "./connection.ts";
import { type DialOptions, dial } from "./dial.ts";
import { resolveHost } from "./resolve.ts";
import type { Target } from "./target.ts";

const CONNECT_TIMEOUT_MS = 10_000;
/** How often a channel in use looks for addresses that are new, gone or back. */
const REFRESH_MS = 30_000;
const WAIT_FOR_READY_MS = 250;

export interface ChannelOptions extends DialOptions {
  readonly roundRobin: boolean;
  readonly waitForReady: boolean;
  readonly keepalive?: Keepalive;
}

/** What a peer that disagrees about TLS looks like. */
function adviceFor(error: unknown, usesTls: boolean): string {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (code?.endsWith("CERTIFICATE_REQUIRED")) return "; set tls.cert_file and tls.key_file";
  if (usesTls) {
    const plain = code === "ERR_SSL_WRONG_VERSION_NUMBER" || code === "ECONNRESET";
    return plain ? "; if the backend has no TLS, set tls.insecure: true" : "";
  }
  return syscall === "connect" ? "" : "; check that this is the backend's gRPC port, and that it expects no TLS";
}

export class Channel {
  readonly #target: Target;
  readonly #options: ChannelOptions;
  /** By address. */
  readonly #connections = new Map<string, Connection>();
  readonly #opening = new Map<string, Promise<void>>();
  /** What `close` must cut short. */
  readonly #tasks = new Set<AbortController>();
  #refreshing?: Promise<void>;
  #refreshedMs = 0;
  #turn = 0;

  constructor(target: Target, options: ChannelOptions) {
    this.#target = target;
    this.#options = options;
  }

  async pick(signal: AbortSignal): Promise<Connection> {
    for (;;) {
      try {
        if (this.#usable().length === 0) await abortable(this.#refresh(), signal);
        // The connections at hand go on serving, whatever becomes of this.
        else if (performance.now() - this.#refreshedMs > REFRESH_MS) this.#refresh().catch(() => {});
        const usable = this.#usable();
        if (usable.length === 0) throw new Error("the backend closed the connection");
        return usable[this.#options.roundRobin ? this.#turn++ % usable.length : 0];
      } catch (error) {
        if (!this.#options.waitForReady || signal.aborted) throw error;
        await pause(WAIT_FOR_READY_MS, undefined, { signal });
      }
    }
  }

  /** A later `pick` connects again, as a reload that was undone needs. */
  close(): void {
    for (const task of this.#tasks) task.abort(new Error("the exporter has stopped"));
    for (const connection of this.#connections.values()) connection.destroy();
  }

  #usable(): Connection[] {
    return [...this.#connections.values()].filter((connection) => connection.usable);
  }

  /** Resolves as soon as one connection works. */
  #refresh(): Promise<void> {
    this.#refreshedMs = performance.now();
    this.#refreshing ??= this.#connectAll().finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  async #connectAll(): Promise<void> {
    const addresses = await this.#limited((signal) => this.#resolve(signal));
    for (const [address, connection] of this.#connections) {
      if (connection.usable && addresses.includes(address)) continue;
      connection.retire();
      this.#connections.delete(address);
    }
    if (!this.#options.roundRobin && this.#connections.size > 0) return;
    await Promise.any(addresses.map((address) => this.#connect(address))).catch(({ errors }: AggregateError) => {
      throw new Error(errors.slice(0, 3).map(errorText).join("; "));
    });
  }

  /** A proxy resolves the name itself, and may be the only one that can. */
  async #resolve(signal: AbortSignal): Promise<string[]> {
    const target = this.#target;
    if ("path" in target) return [target.path];
    return this.#options.proxy ? [target.host] : resolveHost(target.host, target.dnsServer, signal);
  }

  async #connect(address: string): Promise<void> {
    if (this.#connections.has(address)) return;
    const opening =
      this.#opening.get(address) ??
      this.#limited((signal) => this.#open(address, signal)).finally(() => this.#opening.delete(address));
    this.#opening.set(address, opening);
    await opening;
  }

  async #open(address: string, signal: AbortSignal): Promise<void> {
    const { keepalive, roundRobin, tls } = this.#options;
    const target = "path" in this.#target ? this.#target : { host: address, port: this.#target.port };
    try {
      const connection = await Connection.open(await dial(target, this.#options, signal), keepalive, signal);
      if (signal.aborted || (!roundRobin && this.#usable().length > 0)) connection.destroy();
      else this.#connections.set(address, connection);
    } catch (error) {
      // OpenSSL's `reason` is its message without the source file and the error queue's address.
      const { library, reason } = error as { library?: string; reason?: string };
      throw new Error((library ? `TLS: ${reason}` : errorText(error)) + adviceFor(error, tls !== undefined));
    }
  }

  /** Runs `work` until it ends, the time is up, or the channel closes. */
  async #limited<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const task = new AbortController();
    const timer = setTimeout(() => task.abort(new Error("connecting timed out")), CONNECT_TIMEOUT_MS);
    this.#tasks.add(task);
    try {
      return await abortable(work(task.signal), task.signal);
    } finally {
      clearTimeout(timer);
      this.#tasks.delete(task);
    }
  }
}
