/** Opens the receiver's sockets and chooses the reader for them. */
import { isDeepStrictEqual } from "node:util";
import { parseHostPort } from "../../../config/address.ts";
import { releaseBy } from "../release.ts";
import type { Libc } from "./libc.ts";
import {
  type Binding,
  isStream,
  isUnix,
  ListenError,
  type ListenSettings,
  type OpenSockets,
  type Reader,
  type ReaderContext,
} from "./listen.ts";
import { isAbstract, isInPlace, isServed, removeSocketFile } from "./socket-file.ts";

/** How long a flush, and a close, go on reading from a sender that does not stop. */
const FLUSH_DRAIN_MS = 250;
const CLOSE_DRAIN_MS = 1000;
const FILE_CHECK_MS = 1000;

/** Whether two settings may want the same port or path, so that one must be closed before the other is opened. */
function mayOverlap(a: ListenSettings, b: ListenSettings): boolean {
  const place = ({ endpoint }: ListenSettings): number | string => parseHostPort(endpoint)?.port ?? endpoint;
  return a.transport.slice(0, 3) === b.transport.slice(0, 3) && place(a) === place(b);
}

/** Keeps one reader open for the current settings. Each kind of reader is loaded when it is first needed. */
export class Listener {
  readonly #context: ReaderContext;
  #current: { readonly settings: ListenSettings; readonly reader: Reader } | undefined = undefined;
  #wakeFd: number | undefined;
  #libc: Libc | undefined = undefined;
  #whyNoLibc: string | undefined = undefined;
  #fileTimer: NodeJS.Timeout | undefined = undefined;
  #fileCheck: Promise<void> | undefined = undefined;

  constructor(context: ReaderContext, wakeFd: number | undefined) {
    this.#context = context;
    this.#wakeFd = wakeFd;
  }

  get isOpen(): boolean {
    return this.#current !== undefined;
  }

  /** `given` are sockets that are already bound as the settings say. */
  async listen(settings: ListenSettings, given: OpenSockets | undefined): Promise<Binding> {
    const old = this.#current;
    if (old !== undefined && isDeepStrictEqual(old.settings, settings)) return old.reader.binding;
    if (old !== undefined && mayOverlap(old.settings, settings)) {
      const { isActivated, addresses } = old.reader.binding;
      if (isActivated && this.#libc === undefined) throw (await import("./activation.ts")).cannotReopen(addresses);
      await this.close();
    }
    const reader = await this.#open(settings, given);
    await this.close();
    this.#current = { settings, reader };
    this.#context.accounts.set("socketBufferBytes", reader.binding.bufferBytes ?? 0);
    if (isUnix(settings.transport) && !isAbstract(settings.endpoint)) this.#watchFile(settings.endpoint, reader);
    return reader.binding;
  }

  async drain(): Promise<void> {
    await this.#current?.reader.drain(FLUSH_DRAIN_MS);
  }

  async close(): Promise<void> {
    const reader = this.#current?.reader;
    if (reader === undefined) return;
    clearInterval(this.#fileTimer);
    await this.#fileCheck;
    removeSocketFile(reader.binding.file);
    if (this.#current?.settings.reusePort && !reader.binding.isActivated) await reader.refuseNew?.();
    await reader.drain(CLOSE_DRAIN_MS);
    await reader.close();
    this.#current = undefined;
  }

  #watchFile(path: string, reader: Reader): void {
    const check = async (): Promise<void> => {
      try {
        if (await isServed(path)) return;
        await reader.bindAgain?.();
        this.#context.boundAgain(reader.binding);
      } catch (error) {
        this.#context.raise("socket_missing", (error as Error).message);
      } finally {
        this.#fileCheck = undefined;
      }
    };
    this.#fileTimer = setInterval(() => {
      if (!isInPlace(reader.binding.file)) this.#fileCheck ??= check();
    }, FILE_CHECK_MS);
  }

  async #open(settings: ListenSettings, given: OpenSockets | undefined): Promise<Reader> {
    const { transport, reader, reusePort, activated } = settings;
    const wantsNative = !isStream(transport) && reader !== "node";
    const libc = wantsNative || reusePort || activated.length > 0 ? await this.#loadLibc() : undefined;
    if (wantsNative && libc === undefined && (reader === "native" || transport === "unixgram")) {
      const advice = transport === "unixgram" ? "use transport: unix or udp" : "use reader: auto";
      throw new ListenError(`the native reader cannot run: ${this.#whyNoLibc}; ${advice}`);
    }
    const opened = given ?? (await this.#openSockets(settings, libc, wantsNative));
    if (isStream(transport)) {
      const { StreamReader } = await import("./stream-reader.ts");
      return new StreamReader(settings, this.#context).open(opened);
    }
    if (wantsNative && libc !== undefined) return this.#openNative(libc, settings, opened as OpenSockets);
    const dgram = await (await import("./dgram-reader.ts")).openDgramReader(settings, this.#context, opened);
    return { ...dgram, binding: { ...dgram.binding, fallbackReason: wantsNative ? this.#whyNoLibc : undefined } };
  }

  /** Undefined if Node is to bind the sockets itself. */
  async #openSockets(
    settings: ListenSettings,
    libc: Libc | undefined,
    wantsNative: boolean,
  ): Promise<OpenSockets | undefined> {
    if (settings.activated.length > 0) return (await import("./activation.ts")).adopt(settings.activated, libc);
    if (settings.reusePort && libc === undefined) throw new ListenError(`reuse_port cannot work: ${this.#whyNoLibc}`);
    if (libc === undefined || !(wantsNative || settings.reusePort)) return undefined;
    return (await import("./native-socket.ts")).openSockets(libc, settings);
  }

  async #loadLibc(): Promise<Libc | undefined> {
    try {
      this.#libc ??= (await import("./libc.ts")).loadLibc();
      releaseBy(this.#libc.discardPages);
    } catch (error) {
      this.#whyNoLibc = (error as Error).message;
    }
    return this.#libc;
  }

  async #openNative(libc: Libc, settings: ListenSettings, opened: OpenSockets): Promise<Reader> {
    const { NONBLOCK_CLOEXEC } = await import("./native-socket.ts");
    const { NativeReader } = await import("./native-reader.ts");
    const { transport, procRoot } = settings;
    const processes =
      transport === "unixgram" && procRoot !== undefined
        ? new (await import("./sender-processes.ts")).SenderProcesses(procRoot)
        : undefined;
    this.#wakeFd ??= libc.check(libc.eventfd(0, NONBLOCK_CLOEXEC));
    return new NativeReader(libc, settings, this.#context, { opened, wakeFd: this.#wakeFd, processes });
  }
}
