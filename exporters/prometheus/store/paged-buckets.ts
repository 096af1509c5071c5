/**
 * Exponential buckets, kept side by side in shared pages: a typed array for each series would weigh three times its
 * counts. Room is never reused. Series move out of a page that has grown sparse, and the garbage collector frees it,
 * so a scrape that still holds an expired series reads that series' own counts.
 */
import type { ExponentialBuckets } from "../../../model/metrics.ts";
import { type CountArray, NO_COUNTS } from "./counts.ts";

export interface Side extends ExponentialBuckets {
  bucketCounts: CountArray;
}

export const NO_BUCKETS: Side = { offset: 0, bucketCounts: NO_COUNTS };

const PAGE_BYTES = 8192;

interface Page {
  readonly counts: CountArray;
  /** How many counts were handed out, and how many of those are still in use. */
  used: number;
  live: number;
}

/** The page that is being filled, for each type of array. */
const openPages = new Map<unknown, Page>();

function pageFor(held: CountArray): Page {
  const open = openPages.get(held.constructor);
  if (open !== undefined && open.used + held.length <= open.counts.length) return open;
  const length = Math.max(PAGE_BYTES / held.BYTES_PER_ELEMENT, held.length);
  const page = { counts: new (held.constructor as new (length: number) => CountArray)(length), used: 0, live: 0 };
  openPages.set(held.constructor, page);
  return page;
}

export class PagedBuckets {
  readonly #page: Page;
  readonly #start: number;
  readonly #length: number;
  readonly #offset: number;

  /** Copies `side`. */
  constructor({ offset, bucketCounts }: Side) {
    const page = pageFor(bucketCounts);
    this.#page = page;
    this.#start = page.used;
    this.#length = bucketCounts.length;
    this.#offset = offset;
    page.counts.set(bucketCounts, page.used);
    page.used += bucketCounts.length;
    page.live += bucketCounts.length;
  }

  /** A view, through which the counts can be changed. */
  get side(): Side {
    return { offset: this.#offset, bucketCounts: this.#page.counts.subarray(this.#start, this.#start + this.#length) };
  }

  /** What holds `side` from now on: this, if `side` is its own view and its page is worth keeping. */
  holding(side: Side): PagedBuckets {
    const { counts, used, live } = this.#page;
    const isOwn = side.bucketCounts.length === this.#length && side.bucketCounts.buffer === counts.buffer;
    if (isOwn && live * 2 >= used) return this;
    this.release();
    return new PagedBuckets(side);
  }

  release(): void {
    this.#page.live -= this.#length;
  }
}
