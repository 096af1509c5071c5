/** Runs a receiver from the main thread: it starts the ingest thread and asks it for each flush. */

import { setImmediate as otherWork } from "node:timers/promises";
import type { ProducerContext } from "../../model/component.ts";
import { settledBy } from "../../model/deadline.ts";
import type { Scope } from "../../model/metrics.ts";
import type { SeenLine, TapFilter } from "../../model/probe.ts";
import { Accounts } from "../accounts.ts";
import type { Report, Settings } from "../messages.ts";
import type { SavedGauge } from "../worker/aggregate/saved-gauges.ts";
import { downstreamOf } from "./downstream.ts";
import { Emitter } from "./emit/emitter.ts";
import { FlushTimer } from "./flush-timer.ts";
import { IngestThread } from "./ingest-thread.ts";
import { Reporter, type ReporterMemory } from "./reporter.ts";

/** How often the counters are brought up to date and the pipeline is asked about memory. */
const TICK_MS = { busy: 250, idle: 2000 };
/** With fewer series, a first flush is short as it is. */
const MIN_SERIES_TO_ANNOUNCE = 16_384;
const MIN_RESTART_GAP_MS = 1000;

/** What a session takes from the receiver that owns it now. */
export interface Owner {
  readonly context: ProducerContext;
  readonly settings: Settings;
  readonly scope: Scope;
}

interface Watcher {
  readonly filter: TapFilter;
  readonly listener: (lines: readonly SeenLine[], missed: number) => void;
}

/**
 * A running receiver: its ingest thread, its flushes and its accounts. A reload hands the session from one receiver
 * to the next, so that the sockets, the open interval and the flush timer go on undisturbed.
 */
export class Session {
  readonly accounts = new Accounts();
  thread: IngestThread;
  emitter: Emitter;
  #owner: Owner;
  #reporter: Reporter | undefined = undefined;
  readonly #memory: ReporterMemory = { reported: new Map(), warnedOnce: new Map() };
  readonly #watchers = new Map<number, Watcher>();
  #lastWatcherId = 0;
  readonly #flushWaiters = new Set<() => void>();
  #flushes: Promise<void> = Promise.resolve();
  readonly #flushTimer = new FlushTimer({
    flush: (gridMs) => this.flush(gridMs),
    late: (lateMs) => this.#reporter?.lateFlush(lateMs),
  });
  #tickTimer: NodeJS.Timeout | undefined = undefined;
  #restartTimer: NodeJS.Timeout | undefined = undefined;
  #restartedMs = Number.NEGATIVE_INFINITY;
  #isStopping = false;
  #isAnnouncing = false;
  /** The shutdown's deadline has passed, and nothing more is handed to the pipeline. */
  #hasGivenUp = false;

  constructor(owner: Owner) {
    this.#owner = owner;
    this.emitter = this.#newEmitter();
    this.thread = this.#newThread();
  }

  /** Starts listening for an owner, or moves to a new owner's settings. If it throws, nothing else has changed. */
  async serve(owner: Owner, gauges: readonly SavedGauge[]): Promise<void> {
    const before = this.thread.binding?.addresses.join();
    const binding = await this.thread.configure(owner.settings, gauges);
    this.#owner = owner;
    this.#reporter = new Reporter(owner.context, this.accounts, this.#memory);
    if (binding.addresses.join() !== before) this.#reporter.listening(binding, owner.settings.listen);
    this.emitter.directory.setInterval(this.#intervalMs, this.#isAligned);
    if (this.#tickTimer === undefined) this.#tick();
    this.#flushTimer.run(this.#intervalMs, this.#isAligned);
    await this.updateDownstream();
  }

  get owner(): Owner {
    return this.#owner;
  }

  /** If the thread has crashed, its successor is told. */
  async updateDownstream(): Promise<void> {
    await this.thread.call("setDownstream", downstreamOf(this.#owner.context.next)).catch(() => {});
  }

  /** Flushes all that has arrived, after any flush that is under way. With `gridMs`, on a multiple of it. */
  flush(gridMs?: number): Promise<void> {
    // The only failure is a crash of the thread, which is reported and counted as such.
    this.#flushes = this.#flushes.then(() => this.#runFlush(gridMs)).catch(() => {});
    return this.#flushes;
  }

  schedule(): { intervalMs: number; nextFlushMs: number } {
    return { intervalMs: this.#intervalMs, nextFlushMs: this.#flushTimer.nextFlushMs };
  }

  afterFlush(listener: () => void): () => void {
    this.#flushWaiters.add(listener);
    return () => void this.#flushWaiters.delete(listener);
  }

  watch(filter: TapFilter, listener: Watcher["listener"]): () => void {
    const id = ++this.#lastWatcherId;
    this.#watchers.set(id, { filter, listener });
    this.#setTap(id, filter);
    return () => {
      if (this.#watchers.delete(id)) this.#setTap(id, undefined);
    };
  }

  /**
   * Reads what the sockets hold, closes them and flushes. At the deadline it stops, and counts the points that the
   * pipeline never got. The thread can still be asked until `end`.
   */
  async finish(deadline?: AbortSignal): Promise<void> {
    this.#stopTimers();
    const flushed = this.thread
      .stopListening()
      .catch(() => {})
      .then(() => this.flush());
    if (deadline === undefined) return flushed;
    if (await settledBy(flushed, deadline)) return;
    this.#hasGivenUp = true;
    // Calls are answered in order, so a chunk that was asked for has been added by the time of this answer.
    const points = (await this.thread.call("countUnflushed").catch(() => 0)) + this.emitter.discard();
    if (points === 0) return;
    const { metrics, logger } = this.#owner.context;
    metrics.dropped(points, "shutdown");
    logger.error("Could not flush everything before shutdown", { points });
  }

  async end(): Promise<void> {
    this.#stopTimers();
    await this.thread.end();
    this.#reporter?.update();
  }

  get #intervalMs(): number {
    return this.#owner.settings.ingest.intervalMs;
  }

  get #isAligned(): boolean {
    return this.#owner.settings.ingest.alignFlushes;
  }

  async #runFlush(gridMs: number | undefined): Promise<void> {
    const { thread, emitter } = this;
    const startedMs = performance.now();
    // Whoever begins to wait from here on may have sent lines that this flush misses.
    const waiters = [...this.#flushWaiters];
    if (this.#hasGivenUp) return;
    await thread.call("beginFlush", this.#owner.context.next.groupsByAttributes ? "tagSet" : "metric");
    if (this.#hasGivenUp) return;
    const stepMs = emitter.intervals.close(gridMs);
    if (stepMs !== 0) this.#reportClockStep(stepMs);
    for (let next: Promise<boolean> | undefined = thread.call("continueFlush"); next !== undefined; ) {
      const more: boolean = await next;
      if (this.#hasGivenUp) return;
      // The ingest thread writes the next chunk while the pipeline takes this one. Its failure is met at the `await`.
      next = more ? thread.call("continueFlush") : undefined;
      next?.catch(() => {});
      await emitter.send(!more);
      // The next chunk may be waiting already, and a port's messages go ahead of every timer and socket.
      if (more) await otherWork();
    }
    this.#reporter?.flushed(performance.now() - startedMs);
    this.#reporter?.update();
    for (const waiter of waiters) if (this.#flushWaiters.delete(waiter)) waiter();
  }

  #reportClockStep(stepMs: number): void {
    const message = `The clock was set ${stepMs > 0 ? "forward" : "back"}; timestamps follow it`;
    this.#owner.context.logger.warn(message, { step_seconds: stepMs / 1000 });
  }

  #tick(packetsBefore = -1): void {
    const packets = this.accounts.get("packets");
    this.#tickTimer = setTimeout(() => this.#tick(packets), packets === packetsBefore ? TICK_MS.idle : TICK_MS.busy);
    this.accounts.set("underPressure", this.#owner.context.next.underPressure?.() ? 1 : 0);
    this.#reporter?.update();
    if (!this.#isAnnouncing && this.accounts.get("series") >= MIN_SERIES_TO_ANNOUNCE) void this.#announceSeries();
  }

  /** A crash of the thread ends it, and is reported as such. */
  async #announceSeries(): Promise<void> {
    this.#isAnnouncing = true;
    while (!this.#isStopping && (await this.thread.call("announceSeries").catch(() => false)));
    this.#isAnnouncing = false;
  }

  #onReport(report: Report): void {
    if (report.type === "tapped") this.#watchers.get(report.id)?.listener(report.lines, report.missed);
    else if (report.type !== "chunk") this.#reporter?.log(report);
    else if (!report.early || this.#hasGivenUp) this.emitter.add(report.chunk);
    else void this.emitter.sendEarly(report.chunk).then(() => this.accounts.add("chunksRead"));
  }

  #onCrash(error: Error): void {
    if (this.#reporter === undefined) return;
    const accepted = this.accounts.get("accepted");
    this.#reporter.crashed(error, accepted - this.accounts.get("flushedLines"));
    this.accounts.set("flushedLines", accepted);
    this.accounts.set("connections", 0);
    this.#scheduleRestart();
  }

  /** At once the first time, but never in a tight loop. */
  #scheduleRestart(): void {
    clearTimeout(this.#restartTimer);
    if (this.#isStopping) return;
    const delayMs = Math.max(this.#restartedMs + MIN_RESTART_GAP_MS - performance.now(), 0);
    this.#restartTimer = setTimeout(() => void this.#restart(), delayMs);
  }

  async #restart(): Promise<void> {
    if (this.thread.hasEnded) {
      this.emitter = this.#newEmitter();
      this.thread = this.#newThread(this.thread);
      for (const [id, { filter }] of this.#watchers) this.#setTap(id, filter);
    }
    const { context, settings } = this.#owner;
    try {
      this.#restartedMs = performance.now();
      await this.thread.configure(settings);
      await this.updateDownstream();
      context.health.clear("listen");
      context.logger.info("The ingest thread is running again");
    } catch (error) {
      if (this.#isStopping) return;
      context.health.report("listen", (error as Error).message);
      context.logger.warnLimited("The restarted ingest thread is not listening yet", {
        error: (error as Error).message,
      });
      this.#scheduleRestart();
    }
  }

  #newThread(crashed?: IngestThread): IngestThread {
    const events = { onReport: this.#onReport.bind(this), onCrash: this.#onCrash.bind(this) };
    return new IngestThread(this.accounts, events, crashed);
  }

  #newEmitter(): Emitter {
    const emitter = new Emitter(() => ({ next: this.#owner.context.next, scope: this.#owner.scope }));
    emitter.directory.setInterval(this.#intervalMs, this.#isAligned);
    return emitter;
  }

  /** If the thread has crashed, its successor is told. */
  #setTap(id: number, filter: TapFilter | undefined): void {
    this.thread.call("setTap", id, filter).catch(() => {});
  }

  #stopTimers(): void {
    this.#isStopping = true;
    this.#flushTimer.stop();
    clearTimeout(this.#restartTimer);
    clearTimeout(this.#tickTimer);
  }
}
