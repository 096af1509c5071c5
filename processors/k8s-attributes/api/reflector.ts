/** Keeps a store equal to a collection of the API, by listing and then watching it, as client-go's reflector does. */
import { setTimeout as pause } from "node:timers/promises";
import type { Context } from "../../../model/component.ts";
import { withDeadline } from "../../../model/deadline.ts";
import type { Collection } from "./collections.ts";
import type { ApiObject, ListEnvelope, WatchEvent } from "./objects.ts";
import { ApiError, type ApiServer, get } from "./request.ts";
import { Splitter } from "./splitter.ts";

export interface Store {
  /** False if there is no room for the object. */
  put(object: ApiObject): boolean;
  delete(uid: string): void;
  /** Begins a list. The function that it returns ends it, deleting every object that was not put in between. */
  beginList(): () => void;
}

/** The page size, the pauses and the length of a watch are client-go's. */
const PAGE_SIZE = 500;
const FIRST_PAUSE_MS = 800;
const LONGEST_PAUSE_MS = 30_000;
const PAUSE_RESET_MS = 120_000;
const MIN_WATCH_SECONDS = 300;
const SHORT_WATCH_MS = 1000;

const MAX_PAGES = 1000;
/** How long a page may take, and a watch beyond its own timeout. */
const TIMEOUT_MS = 60_000;
const MAX_RETRY_AFTER_MS = 300_000;

const GONE = 410;
/** The answer to a version that the server has not reached, as after a restore from a backup. */
const TOO_LARGE_VERSION = 504;

/** Any state will do at first, which lets the server answer from its cache. */
const ANY_VERSION = "0";
const NEWEST_VERSION = "";

function isVersionLost(error: unknown): boolean {
  return error instanceof ApiError && (error.code === GONE || error.code === TOO_LARGE_VERSION);
}

export class Reflector {
  /** Settles when the first list is complete. */
  readonly listed: Promise<void>;
  /** Why the last request failed, until a watch is open again. */
  failure: string | undefined;
  readonly #collection: Collection;
  readonly #store: Store;
  readonly #context: Context;
  #onListed = (): void => {};
  #version = ANY_VERSION;
  #needsList = true;
  /** An object was left out since the last list began, so only another list can bring it. */
  #isIncomplete = false;

  constructor(collection: Collection, store: Store, context: Context) {
    this.#collection = collection;
    this.#store = store;
    this.#context = context;
    this.listed = new Promise((resolve) => {
      this.#onListed = resolve;
    });
  }

  /** Runs until `stop`, and never rejects. */
  async run(server: ApiServer, stop: AbortSignal): Promise<void> {
    let pauseMs = FIRST_PAUSE_MS;
    this.#needsList = true;
    while (!stop.aborted) {
      const began = performance.now();
      try {
        if (this.#needsList) await this.#list(server, stop);
        await this.#watch(server, stop);
        this.#needsList = this.#isIncomplete;
        if (performance.now() - began >= SHORT_WATCH_MS) {
          pauseMs = FIRST_PAUSE_MS;
          continue;
        }
      } catch (error) {
        if (stop.aborted) return;
        await this.#recover(error as Error, stop);
      }
      if (performance.now() - began >= PAUSE_RESET_MS) pauseMs = FIRST_PAUSE_MS;
      await pause(pauseMs * (1 + Math.random()), undefined, { signal: stop }).catch(() => {});
      pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
    }
  }

  async #recover(error: Error, stop: AbortSignal): Promise<void> {
    const wasListing = this.#needsList;
    if (isVersionLost(error) && wasListing) this.#version = NEWEST_VERSION;
    this.#needsList ||= isVersionLost(error) || error instanceof SyntaxError;
    // The server keeps only a few minutes of changes, so a watch that has expired is no fault.
    if (!wasListing && error instanceof ApiError && error.code === GONE) return;

    const { health, logger, metrics } = this.#context;
    const { resource } = this.#collection;
    const cause = error.message || (error as NodeJS.ErrnoException).code;
    this.failure = `cannot ${wasListing ? "list" : "watch"} ${resource} in the Kubernetes API: ${cause}`;
    health.report(`api_${resource}`, this.failure);
    metrics.counter("otel_statsd_k8s_api_failures", "Failed requests to the Kubernetes API.").add(1, { resource });
    logger.warnLimited("The Kubernetes API failed; metrics go on with what is known", { error: this.failure });
    if (error instanceof ApiError && error.retryAfterMs > 0) {
      await pause(Math.min(error.retryAfterMs, MAX_RETRY_AFTER_MS), undefined, { signal: stop }).catch(() => {});
    }
  }

  async #list(server: ApiServer, stop: AbortSignal): Promise<void> {
    const endList = this.#store.beginList();
    this.#isIncomplete = false;
    // A version with a limit would otherwise ask for that exact state, which is the one that is out of date.
    let position: Record<string, string> =
      this.#version === NEWEST_VERSION ? {} : { resourceVersion: this.#version, resourceVersionMatch: "NotOlderThan" };
    for (let pages = 0; pages < MAX_PAGES; pages++) {
      const splitter = new Splitter("list", (item) => this.#put(item as ApiObject | undefined));
      const page = await this.#read(splitter, TIMEOUT_MS, stop, async (signal) => {
        const query = { ...position, limit: String(PAGE_SIZE) };
        for await (const chunk of await this.#get(server, query, "List", signal)) splitter.write(chunk);
        return (splitter.envelope() as ListEnvelope | undefined)?.metadata;
      });
      if (!page?.resourceVersion) throw new Error("the answer is not a list");
      if (page.continue) {
        // The version of a later page is in its token, and the server refuses to be given both.
        position = { continue: page.continue };
        continue;
      }
      endList();
      this.#version = page.resourceVersion;
      this.#needsList = false;
      if (!this.#isIncomplete) this.#context.health.clear(`limit_${this.#collection.resource}`);
      this.#onListed();
      return;
    }
    throw new Error(`the list has more than ${MAX_PAGES} pages`);
  }

  #watch(server: ApiServer, stop: AbortSignal): Promise<void> {
    // The lengths vary, so that the agents of a cluster do not all come back at once.
    const seconds = Math.floor(MIN_WATCH_SECONDS * (1 + Math.random()));
    const query = {
      watch: "true",
      resourceVersion: this.#version,
      allowWatchBookmarks: "true",
      timeoutSeconds: String(seconds),
    };
    const splitter = new Splitter("watch", (event) => this.#apply(event as WatchEvent | undefined));
    return this.#read(splitter, seconds * 1000 + TIMEOUT_MS, stop, async (signal) => {
      const body = await this.#get(server, query, "", signal);
      this.failure = undefined;
      this.#context.health.clear(`api_${this.#collection.resource}`);
      for await (const chunk of body) splitter.write(chunk);
    });
  }

  #read<Result>(
    splitter: Splitter,
    timeoutMs: number,
    stop: AbortSignal,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    return withDeadline(timeoutMs, work, stop).finally(() => splitter.release());
  }

  #get(server: ApiServer, query: Record<string, string>, suffix: "List" | "", signal: AbortSignal) {
    const { path, selectors, onlyMetadata } = this.#collection;
    const parameters = Object.entries({ ...selectors, ...query }).filter(([, value]) => value !== "");
    const partial = onlyMetadata ? `application/json;as=PartialObjectMetadata${suffix};g=meta.k8s.io;v=v1,` : "";
    return get(server, `${path}?${new URLSearchParams(parameters)}`, `${partial}application/json`, signal);
  }

  #apply(event: WatchEvent | undefined): void {
    if (event?.type === "ERROR") throw new ApiError(event.object);
    if (event && !event.object?.metadata) throw new SyntaxError("the answer is not a watch event");
    if (event?.type === "DELETED") this.#store.delete(event.object.metadata.uid);
    else if (event?.type !== "BOOKMARK") this.#put(event?.object);
    this.#version = event?.object.metadata.resourceVersion ?? this.#version;
  }

  #put(object: ApiObject | undefined): void {
    let reason = "no_room";
    try {
      if (object && this.#store.put(object)) return;
    } catch {
      reason = "unreadable";
    }
    const { health, logger, metrics } = this.#context;
    const { resource } = this.#collection;
    const advice = reason === "no_room" ? "narrow filter, or raise max_objects or the memory limit" : "it is malformed";
    this.#isIncomplete = true;
    health.report(`limit_${resource}`, `one of the ${resource} was left out: ${advice}`);
    logger.warnLimited("A Kubernetes object was left out", { resource, name: object?.metadata?.name, advice });
    metrics
      .counter("otel_statsd_k8s_skipped_objects", "Kubernetes objects that were left out.")
      .add(1, { resource, reason });
  }
}
