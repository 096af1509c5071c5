/**
 * Sends the backlog and retries what fails. A queue outlives the exporter that made it: a reload attaches it to the
 * successor's route, and attempts that are open at that moment run to their end, so none is lost or repeated.
 */

import { settledBy } from "../../model/deadline.ts";
import type { Store } from "../../model/storage.ts";
import type { Accounts } from "./accounts.ts";
import { Backlog } from "./backlog.ts";
import { backoffMs } from "./backoff.ts";
import type { QueueLimits, RetryConfig } from "./config.ts";
import type { ExportRequest } from "./protocol.ts";
import { QueuedRequest } from "./queued-request.ts";
import type { Outcome, Sender } from "./sender.ts";
import { startTimer } from "./timing.ts";

/** All that one config says about how requests are sent. */
export interface Route {
  readonly sender: Sender;
  readonly accounts: Accounts;
  readonly retry: RetryConfig;
  readonly limits: QueueLimits;
  readonly ordered: boolean;
  readonly store?: Store;
}

/** While `paused` no attempt begins. While `closing`, each request gets a last one. */
type State = "paused" | "running" | "closing" | "closed";

/** A backend that asks for this much patience or less during shutdown is worth waiting for. */
const SHUTDOWN_PATIENCE_MS = 3000;
const SHUTDOWN_MIN_WAIT_MS = 100;
/** How long a flush waits for one request to leave memory before it takes the backend for failing. */
const MEMORY_PATIENCE_MS = 5000;
/**
 * Past the deadline, open attempts get this share of the time that the shutdown has taken, up to `mostMs`. One that is
 * cut short is counted as lost or sent again, although the backend may have taken it.
 */
const LAST_ANSWERS = { share: 0.05, mostMs: 350 };
/** How long past that a protocol may take to close, or a store to finish its writes. */
export const WIND_UP_MS = 50;

export class SendingQueue {
  readonly backlog = new Backlog();
  #route: Route;
  #state: State = "paused";
  /** Requests that occupy a consumer: those being sent, and those in backoff, with their timers. */
  readonly #sending = new Set<QueuedRequest>();
  readonly #backingOff = new Map<QueuedRequest, NodeJS.Timeout>();
  readonly #lastAttemptFailed = new Set<QueuedRequest>();
  /** The senders of earlier configs, until their attempts have ended. */
  readonly #retired = new Set<Sender>();
  readonly #watchers = new Set<() => void>();
  #lastError: unknown;
  /** Nothing has been delivered since an attempt failed, or since a wait for memory ran out. */
  #isFailing = false;
  #shutdownBeganMs?: number;
  /** The last flush is under way, and the store has kept up with it. */
  #writesFirst = false;

  constructor(route: Route) {
    this.#route = route;
  }

  /** Why the latest failed attempt failed. */
  get lastError(): unknown {
    return this.#lastError;
  }

  /** Starts sending by `route`, at once even for requests in backoff. Returns what it found in the store. */
  async attach(route: Route): Promise<readonly QueuedRequest[]> {
    const found = await this.backlog.useStore(route.store, route.accounts);
    this.#route = route;
    this.#enter("running");
    return found;
  }

  /** Stops sending until the next `attach`, and closes the sender when its attempts have ended. */
  detach(): void {
    const { sender, accounts } = this.#route;
    this.#enter("paused");
    this.#retired.add(sender);
    sender
      .close()
      .catch((error) => accounts.failed(error))
      .finally(() => this.#retired.delete(sender));
  }

  add(request: ExportRequest, format: string): void {
    const { accounts, limits } = this.#route;
    const queued = QueuedRequest.of(request, format);
    const limit = this.backlog.limitBrokenBy(queued, limits);
    if (this.#state === "closed") {
      accounts.gaveUp(request.points, "shutdown", "the exporter has stopped");
    } else if (limit !== undefined) {
      accounts.refused(request.points, limit);
    } else if (!this.backlog.fitsInMemory(queued.bytes)) {
      accounts.outOfMemory(request.points);
    } else {
      this.backlog.add(queued, accounts);
      this.#advance();
    }
  }

  /**
   * A flush can be encoded faster than it is sent. When the memory budget has no room for a request, this resolves once
   * the disk or a working backend has made some. It never waits for a backend that fails.
   */
  async roomFor({ body }: ExportRequest): Promise<void> {
    const { backlog } = this;
    if (backlog.fitsInMemory(body.length)) return;
    if (backlog.isWriting) await settledBy(backlog.written(), AbortSignal.timeout(MEMORY_PATIENCE_MS));
    const isOver = (): boolean => backlog.fitsInMemory(body.length) || this.#isFailing || this.#state !== "running";
    while (!isOver()) {
      this.#writesFirst = false;
      this.#advance();
      const size = backlog.size();
      await this.#when(() => isOver() || backlog.size() < size, AbortSignal.timeout(MEMORY_PATIENCE_MS));
      if (backlog.size() >= size && !isOver()) this.#isFailing = true;
    }
  }

  /** With a store, the last flush is written ahead of any sending, which the next process can do as well. */
  prepareShutdown(): void {
    this.#shutdownBeganMs = performance.now();
    this.#writesFirst = this.#route.store !== undefined;
  }

  /** Resolves when every request that is queued now has been delivered or given up on. */
  flush(deadline: AbortSignal): Promise<void> {
    // The newest usually goes last, so the check mostly ends at its first step.
    const pending = [...this.backlog].reverse();
    return this.#when(() => this.#state === "closed" || !pending.some((one) => this.backlog.has(one)), deadline);
  }

  /** Resolves when no request waits for its first attempt, or the backend is seen to fail. */
  catchUp(deadline: AbortSignal): Promise<void> {
    return this.#when(() => this.#backingOff.size > 0 || this.backlog.size() === this.#sending.size, deadline);
  }

  /** Lets open attempts end and, with `lastAttempts`, tries everything once more. What is left stays in `backlog`. */
  async close(deadline: AbortSignal, lastAttempts: boolean): Promise<void> {
    this.#enter(lastAttempts && !deadline.aborted ? "closing" : "closed");
    await this.#when(() => this.#sending.size + this.#backingOff.size === 0, deadline);
    this.#enter("closed");
    const takenMs = performance.now() - (this.#shutdownBeganMs ?? performance.now());
    await this.#when(
      () => this.#sending.size === 0,
      deadline,
      Math.min(takenMs * LAST_ANSWERS.share, LAST_ANSWERS.mostMs),
    );
    const senders = [this.#route.sender, ...this.#retired];
    for (const sender of senders) sender.abort();
    await this.#when(() => this.#sending.size === 0, AbortSignal.timeout(SHUTDOWN_PATIENCE_MS));
    await settledBy(Promise.allSettled(senders.map((sender) => sender.close())), deadline, WIND_UP_MS);
  }

  #enter(state: State): void {
    this.#state = state;
    for (const timer of this.#backingOff.values()) clearTimeout(timer);
    this.#backingOff.clear();
    this.#advance();
  }

  /** Gives free consumers the oldest requests. */
  #advance(): void {
    for (const request of this.backlog) {
      if (this.#state === "paused" || this.#state === "closed" || this.#isWritingFirst()) break;
      if (this.#sending.size + this.#backingOff.size >= this.#route.limits.consumers) break;
      // Once a last attempt has failed, what is on disk is left to the next process, and nothing may overtake it.
      const staysOnDisk = this.#lastAttemptFailed.size > 0 && request.address !== undefined;
      if (staysOnDisk && this.#route.ordered) break;
      const isTaken = this.#sending.has(request) || this.#backingOff.has(request);
      if (!staysOnDisk && !isTaken && !this.#lastAttemptFailed.has(request)) void this.#attempt(request);
    }
    for (const watcher of this.#watchers) watcher();
  }

  /** A queue that is filling up sends all the same, since it would otherwise refuse the rest of the flush. */
  #isWritingFirst(): boolean {
    return this.#writesFirst && this.#state === "running" && this.backlog.isHalfEmpty(this.#route.limits);
  }

  async #attempt(request: QueuedRequest): Promise<void> {
    const [sender, isLast] = [this.#route.sender, this.#state === "closing"];
    this.#sending.add(request);
    request.firstAttemptMs ??= performance.now();
    const outcome = await sender.attempt(request, (points) => {
      const fresh = Math.min(points, request.points) - request.deliveredPoints;
      if (!(fresh > 0)) return;
      request.deliveredPoints += fresh;
      this.#route.accounts.sent(fresh, undefined);
    });
    if (this.#settle(request, outcome, isLast, sender !== this.#route.sender)) {
      // The request keeps its consumer until its file is gone, so a crash can repeat at most one for each consumer.
      await this.backlog.remove(request, this.#route.accounts);
      if (this.backlog.isHalfEmpty(this.#route.limits)) this.#route.accounts.hasRoom();
    }
    this.#sending.delete(request);
    this.#advance();
  }

  /** Accounts for an outcome, and says whether the request is finished. */
  #settle(request: QueuedRequest, outcome: Outcome, isLast: boolean, rerouted: boolean): boolean {
    const { accounts, retry } = this.#route;
    this.#isFailing = outcome.kind === "retryable";
    if (outcome.kind === "sent") {
      accounts.sent(request.undeliveredPoints, outcome.partial);
      return true;
    }
    this.#lastError = outcome.error;
    if (outcome.kind === "retryable" || outcome.kind === "rejected") accounts.failed(outcome.error);
    if (outcome.kind !== "retryable") {
      accounts.gaveUp(request.undeliveredPoints, outcome.kind, outcome.error);
      return true;
    }
    if (this.#state === "closed") return false;
    if (retry.enabled && isLast) {
      const { hintMs = Infinity } = outcome;
      if (hintMs <= SHUTDOWN_PATIENCE_MS) this.#backOff(request, Math.max(hintMs, SHUTDOWN_MIN_WAIT_MS));
      else this.#lastAttemptFailed.add(request);
      return false;
    }
    // The state has changed since the attempt began, which earns the request a prompt one.
    if (retry.enabled && (rerouted || this.#state !== "running")) return false;
    return !this.#retry(request, outcome.error, outcome.hintMs);
  }

  #retry(request: QueuedRequest, error: unknown, hintMs: number | undefined): boolean {
    const { accounts, retry } = this.#route;
    const waitMs = backoffMs(retry, ++request.failures, hintMs);
    const elapsedMs = performance.now() - (request.firstAttemptMs ?? 0);
    if (!retry.enabled || (retry.max_elapsed_time > 0 && elapsedMs + waitMs > retry.max_elapsed_time)) {
      accounts.gaveUp(request.undeliveredPoints, "retries_exhausted", error);
      return false;
    }
    accounts.retrying(error, waitMs);
    this.#backOff(request, waitMs);
    return true;
  }

  #backOff(request: QueuedRequest, waitMs: number): void {
    const wake = (): void => {
      this.#backingOff.delete(request);
      this.#advance();
    };
    this.#backingOff.set(request, startTimer(waitMs, wake));
  }

  async #when(condition: () => boolean, deadline: AbortSignal, graceMs = 0): Promise<void> {
    let watcher = (): void => undefined;
    const met = new Promise<void>((resolve) => {
      watcher = () => void (condition() && resolve());
    });
    this.#watchers.add(watcher);
    watcher();
    await settledBy(met, deadline, graceMs);
    this.#watchers.delete(watcher);
  }
}
