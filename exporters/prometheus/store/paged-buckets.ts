/**
 * Exponential buckets, kept side by side in shared pages: a typed array for each series would weigh three times its
 * counts. Series move out of a page that has grown sparse, and once all have moved it is filled again. A page that has
 * held an expired series is left to the garbage collector, so a scrape that still holds that series reads its own counts.
 */
import type { ExponentialBuckets } from "../../../model/metrics.ts";
import { type CountArray, NO_COUNTS } from "./counts.ts";

export interface Side extends ExponentialBuckets {
  bucketCounts: CountArray;
}

export const NO_BUCKETS: Side = { offset: 0, bucketCounts: NO_COUNTS };

const PAGE_BYTES = 8192;
/** Series grow in the order in which they were written, so pages empty as fast as others fill. */
const MAX_EMPTY_PAGES = 16;

interface Page {
  readonly counts: CountArray;
  /** How many counts were handed out, and how many of those are still in use. */
  used: number;
  live: number;
  mayBeReused: boolean;
}

/** The page that is being filled, for each type of array. */
const openPages = new Map<unknown, Page>();
const emptyPages: Page[] = [];

function blankPage(held: CountArray): Page {
  const at = emptyPages.findIndex(
    ({ counts }) => counts.constructor === held.constructor && counts.length >= held.length,
  );
  const length = Math.max(PAGE_BYTES / held.BYTES_PER_ELEMENT, held.length);
  const counts =
    at === -1
      ? new (held.constructor as new (length: number) => CountArray)(length)
      : emptyPages.splice(at, 1)[0].counts;
  return { counts, used: 0, live: 0, mayBeReused: true };
}

function pageFor(held: CountArray): Page {
  const open = openPages.get(held.constructor);
  if (open !== undefined && open.used + held.length <= open.counts.length) return open;
  const page = blankPage(held);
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
    const moved = new PagedBuckets(side);
    this.discard();
    return moved;
  }

  /** Gives up its room. Its counts must not be read again. */
  discard(): void {
    const page = this.#page;
    page.live -= this.#length;
    const isEmpty = page.live === 0 && page !== openPages.get(page.counts.constructor);
    if (isEmpty && page.mayBeReused && emptyPages.push(page) > MAX_EMPTY_PAGES) emptyPages.shift();
  }

  /** Gives up its room. Its counts stay readable. */
  release(): void {
    this.#page.mayBeReused = false;
    this.discard();
  }
}
