import { closeSync, writeSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { ConfigError } from "../../config/error.ts";
import { builtFile } from "../../config/package.ts";
import { memoryBudget } from "../../model/memory.ts";
import type { Accounts } from "../accounts.ts";
import type { Call, IngestApi, Reply, Report, Settings, WorkerInput } from "../messages.ts";
import type { SavedGauge } from "../worker/aggregate/saved-gauges.ts";
import { type Binding, isStream, type OpenSockets, STOP_WAITING } from "../worker/transport/listen.ts";
import { countConnections } from "../worker/transport/open-files.ts";
import { takeEarlySockets } from "./sockets/takeover.ts";

/** Only new series allocate. A larger young generation would cost more memory than it saves them CPU. */
const YOUNG_GENERATION_MB = 3;

/** `process.exit` waits for every thread, so their readers are told to stop. */
const running = new Set<() => void>();
process.once("exit", () => {
  for (const stopReading of running) stopReading();
});

const newCount = (): Int32Array<SharedArrayBuffer> =>
  new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
const connectionsOfProcess = newCount();

export interface ThreadEvents {
  onReport(report: Report): void;
  /** The thread ended unasked. Its calls have been rejected. */
  onCrash(error: Error): void;
}

/** The main thread's handle on one ingest thread. */
export class IngestThread {
  binding: Binding | undefined;
  readonly #worker: Worker;
  readonly #waiting = new Map<number, { resolve(value: never): void; reject(error: Error): void }>();
  /** What the crashed thread before this one left open. */
  #leftOpen: OpenSockets | undefined;
  #lastId = 0;
  #wakeFd: number | undefined;
  #ended: Error | undefined = undefined;

  /** `crashed` is the thread that this one replaces, and whose sockets it takes over. */
  constructor(accounts: Accounts, events: ThreadEvents, crashed?: IngestThread) {
    this.binding = crashed?.binding;
    const { addresses = [], descriptors, isActivated, file } = this.binding ?? {};
    this.#leftOpen = descriptors && { sockets: descriptors.sockets, addresses, isActivated, file };
    this.#wakeFd = crashed === undefined ? undefined : crashed.#wakeFd;
    const ledgers = memoryBudget.ledgersForThread();
    const connections = { process: connectionsOfProcess, thread: newCount() };
    const input: WorkerInput = {
      accounts: accounts.values.buffer,
      ledgers,
      connections,
      wakeFd: this.#wakeFd,
    };
    this.#worker = new Worker(builtFile("#ingest-worker"), {
      workerData: input,
      // The program's own loaders and instrumentation have no business on this thread.
      execArgv: process.execArgv.filter((flag) => /^--cpu-prof(?:$|-.+=)/.test(flag)),
      env: { ...process.env, NODE_OPTIONS: "" },
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    const stopReading = (): void => this.#wake(STOP_WAITING);
    running.add(stopReading);
    let failure: Error | undefined;
    this.#worker
      .on("message", (message: Reply | Report) => {
        if (message.type === "bound_again") this.binding = message.binding;
        if (message.type === "result" || message.type === "cannot_listen") this.#settle(message);
        else events.onReport(message);
      })
      .on("error", (error) => {
        failure = error;
      })
      .on("exit", (code) => {
        running.delete(stopReading);
        countConnections(connections, -connections.thread[0]);
        memoryBudget.cancelClaimsOf(ledgers);
        const wasAsked = this.#ended !== undefined;
        this.#ended ??= failure ?? new Error(`the ingest thread exited with code ${code}`);
        for (const { reject } of this.#waiting.values()) reject(this.#ended);
        if (!wasAsked) events.onCrash(this.#ended);
      });
  }

  get hasEnded(): boolean {
    return this.#ended !== undefined;
  }

  call<Method extends keyof IngestApi>(
    method: Method,
    ...args: Parameters<IngestApi[Method]>
  ): Promise<Awaited<ReturnType<IngestApi[Method]>>> {
    if (this.#ended !== undefined) return Promise.reject(this.#ended);
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      this.#waiting.set(id, { resolve, reject });
      this.#worker.postMessage({ id, method, args } satisfies Call);
      this.#wake();
    });
  }

  async configure(settings: Settings, gauges: readonly SavedGauge[] = []): Promise<Binding> {
    const leftOpen = isStream(settings.listen.transport) ? undefined : this.#leftOpen;
    this.#leftOpen = undefined;
    const binding = await this.call("configure", settings, gauges, leftOpen ?? takeEarlySockets(settings.listen));
    this.binding = binding;
    this.#wakeFd ??= binding.descriptors?.wakeFd;
    return binding;
  }

  async stopListening(): Promise<void> {
    await this.call("stopListening");
    this.binding = undefined;
  }

  /** Ends the thread, and closes the descriptors that it could not. */
  async end(): Promise<void> {
    this.#ended ??= new Error("the receiver has stopped");
    const terminated = this.#worker.terminate();
    this.#wake(STOP_WAITING);
    await terminated;
    for (const fd of [...(this.binding?.descriptors?.sockets ?? []), this.#wakeFd]) {
      if (fd !== undefined) closeSync(fd);
    }
    this.binding = undefined;
    this.#wakeFd = undefined;
  }

  #wake(value = 1n): void {
    if (this.#wakeFd !== undefined) writeSync(this.#wakeFd, BigUint64Array.of(value));
  }

  #settle(reply: Reply): void {
    const caller = this.#waiting.get(reply.id);
    this.#waiting.delete(reply.id);
    if (reply.type === "result") {
      caller?.resolve(reply.value as never);
      return;
    }
    if (!reply.stillListening) this.binding = undefined;
    caller?.reject(new ConfigError({ path: ["endpoint"], message: reply.message }));
  }
}
