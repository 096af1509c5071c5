/** Every request that is not yet delivered, oldest first, within the queue's limits and in its store if it has one. */
import { MemoryClaim } from "../../model/memory.ts";
import type { Store } from "../../model/storage.ts";
import type { Accounts } from "./accounts.ts";
import type { QueueLimits } from "./config.ts";
import { QueuedRequest } from "./queued-request.ts";

/** What a request takes in memory besides its body, which may be a view of a larger buffer. */
const REQUEST_BYTES = 2048;
/** So many requests always fit, so that a working backend is kept busy when other queues have taken the budget. */
const MIN_REQUESTS_IN_MEMORY = 4;

export class Backlog implements Iterable<QueuedRequest> {
  #requests = new Set<QueuedRequest>();
  #points = 0;
  #bytes = 0;
  #store?: Store;
  #nextSequence = 0;
  readonly #writes = new Set<Promise<void>>();
  readonly #memory = new MemoryClaim("queues");
  /** The requests whose bodies are not on disk. */
  readonly #inMemory = new Set<QueuedRequest>();

  [Symbol.iterator](): Iterator<QueuedRequest> {
    return this.#requests.values();
  }

  get bytes(): number {
    return this.#bytes;
  }

  size(sizer: QueueLimits["sizer"] = "requests"): number {
    return { requests: this.#requests.size, items: this.#points, bytes: this.#bytes }[sizer];
  }

  has(request: QueuedRequest): boolean {
    return this.#requests.has(request);
  }

  get isWriting(): boolean {
    return this.#writes.size > 0;
  }

  fitsInMemory(bytes: number): boolean {
    return this.#inMemory.size < MIN_REQUESTS_IN_MEMORY || this.#memory.hasRoomFor(bytes + REQUEST_BYTES);
  }

  /** The key whose limit the request would break, if any. */
  limitBrokenBy({ points, bytes }: QueuedRequest, { sizer, capacity, maxBytes }: QueueLimits): string | undefined {
    if (this.#bytes + bytes > maxBytes) return "max_bytes";
    return this.size(sizer) + { requests: 1, items: points, bytes }[sizer] > capacity ? "queue_size" : undefined;
  }

  /** A full queue counts as recovered only from here, so that its health does not flap with each request. */
  isHalfEmpty({ sizer, capacity, maxBytes }: QueueLimits): boolean {
    return this.size(sizer) <= capacity / 2 && this.#bytes <= maxBytes / 2;
  }

  add(request: QueuedRequest, accounts: Accounts): void {
    this.#requests.add(request);
    this.#count(request, 1);
    this.#inMemory.add(request);
    this.#memory.add(request.bytes + REQUEST_BYTES);
    const write = this.#save(request, accounts).finally(() => this.#writes.delete(write));
    this.#writes.add(write);
  }

  /** Resolves when the store has written, or refused, each request that was added so far. */
  async written(): Promise<void> {
    await Promise.all(this.#writes);
  }

  async remove(request: QueuedRequest, accounts: Accounts): Promise<void> {
    await request.discard().catch((error) => accounts.notSaved(error));
    this.#leaveMemory(request);
    if (this.#requests.delete(request)) this.#count(request, -1);
  }

  /**
   * Keeps requests in `store` from now on, and returns those that an earlier process left there. They are all taken,
   * whatever the limits, and go first. If this throws, nothing has changed.
   */
  async useStore(store: Store | undefined, accounts: Accounts): Promise<readonly QueuedRequest[]> {
    if (store === undefined || store.location === this.#store?.location) {
      this.#store = store;
      return [];
    }
    const held = [...this.#requests];
    // An earlier config may have used this store, and its requests must not be found there a second time.
    await Promise.all(held.map((request) => request.settled()));
    const known = new Set(held.map((request) => request.address));
    const { requests, nextSequence } = await QueuedRequest.recover(store);
    const found = requests.filter((request) => !known.has(request.address));
    this.#store = store;
    this.#nextSequence = Math.max(this.#nextSequence, nextSequence);
    for (const request of found) this.#count(request, 1);
    this.#requests = new Set([...found, ...this.#requests]);
    // One at a time, so that a large queue never sits in memory whole.
    for (const request of held) await this.#save(request, accounts);
    return found;
  }

  /** Gives the disk another chance with requests that it had no room for. */
  async saveTheRest(accounts: Accounts): Promise<void> {
    for (const request of this.#requests) {
      await request.settled();
      if (request.address === undefined) await this.#save(request, accounts);
    }
  }

  async #save(request: QueuedRequest, accounts: Accounts): Promise<void> {
    if (this.#store === undefined) return;
    try {
      await request.moveTo(this.#store, this.#nextSequence++);
      this.#leaveMemory(request);
      accounts.saved();
    } catch (error) {
      accounts.notSaved(error);
    }
  }

  #leaveMemory(request: QueuedRequest): void {
    if (this.#inMemory.delete(request)) this.#memory.subtract(request.bytes + REQUEST_BYTES);
  }

  #count(request: QueuedRequest, sign: 1 | -1): void {
    this.#points += sign * request.points;
    this.#bytes += sign * request.bytes;
  }
}
