/** Opens the receiver's sockets and chooses the reader for them. */
import { isDeepStrictEqual } from "node:util";
import { parseHostPort } from "../../../config/address.ts";
import type { Libc } from "./libc.ts";
import { type Binding, ListenError, type ListenSettings, type Reader, type ReaderContext } from "./listen.ts";

/** How long a flush, and a close, go on reading from a sender that does not stop. */
const FLUSH_DRAIN_MS = 250;
const CLOSE_DRAIN_MS = 1000;

/** Whether two settings may want the same port or path, so that one must be closed before the other is opened. */
function mayOverlap(a: ListenSettings, b: ListenSettings): boolean {
  const place = ({ endpoint }: ListenSettings): number | string => parseHostPort(endpoint)?.port ?? endpoint;
  return a.transport.slice(0, 3) === b.transport.slice(0, 3) && place(a) === place(b);
}

/** Keeps one reader open for the current settings. Each kind of reader is loaded when it is first needed. */
export class Listener {
  readonly #context: ReaderContext;
  #current: { readonly settings: ListenSettings; readonly reader: Reader } | undefined = undefined;
  #inherited: Binding | undefined;
  #wakeFd: number | undefined;
  #libc: Libc | undefined = undefined;

  constructor(context: ReaderContext, inherited: Binding | undefined, wakeFd: number | undefined) {
    this.#context = context;
    this.#inherited = inherited;
    this.#wakeFd = wakeFd;
  }

  get isOpen(): boolean {
    return this.#current !== undefined;
  }

  async listen(settings: ListenSettings): Promise<Binding> {
    const old = this.#current;
    if (old !== undefined && isDeepStrictEqual(old.settings, settings)) return old.reader.binding;
    if (old !== undefined && mayOverlap(old.settings, settings)) await this.close();
    const reader = await this.#open(settings);
    await this.close();
    this.#current = { settings, reader };
    this.#context.accounts.set("socketBufferBytes", reader.binding.bufferBytes ?? 0);
    return reader.binding;
  }

  async drain(): Promise<void> {
    await this.#current?.reader.drain(FLUSH_DRAIN_MS);
  }

  async close(): Promise<void> {
    await this.#current?.reader.drain(CLOSE_DRAIN_MS);
    await this.#current?.reader.close();
    this.#current = undefined;
  }

  async #open(settings: ListenSettings): Promise<Reader> {
    const { transport, reader } = settings;
    if (transport === "unix" || transport.startsWith("tcp")) {
      const { StreamReader } = await import("./stream-reader.ts");
      return new StreamReader(settings, this.#context).open();
    }
    let fallbackReason: string | undefined;
    try {
      if (reader !== "node") this.#libc ??= (await import("./libc.ts")).loadLibc();
    } catch (error) {
      fallbackReason = (error as Error).message;
    }
    if (reader !== "node" && this.#libc !== undefined) return this.#openNative(this.#libc, settings);
    if (reader === "native" || transport === "unixgram") {
      const advice = transport === "unixgram" ? "use transport: unix or udp" : "use reader: auto";
      throw new ListenError(`the native reader cannot run: ${fallbackReason}; ${advice}`);
    }
    const opened = await (await import("./dgram-reader.ts")).openDgramReader(settings, this.#context);
    return { ...opened, binding: { ...opened.binding, fallbackReason } };
  }

  async #openNative(libc: Libc, settings: ListenSettings): Promise<Reader> {
    const { NONBLOCK_CLOEXEC, openSockets } = await import("./native-socket.ts");
    const { NativeReader } = await import("./native-reader.ts");
    const { addresses = [], descriptors } = this.#inherited ?? {};
    this.#inherited = undefined;
    const opened = descriptors === undefined ? await openSockets(libc, settings) : { addresses, ...descriptors };
    this.#wakeFd ??= libc.check(libc.eventfd(0, NONBLOCK_CLOEXEC));
    return new NativeReader(libc, settings, this.#context, { ...opened, wakeFd: this.#wakeFd });
  }
}
