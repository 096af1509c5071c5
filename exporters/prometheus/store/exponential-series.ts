/** The running total of an exponential histogram, at a scale that Prometheus accepts. */
import type { Counts, ExponentialBuckets, ExponentialHistogram } from "../../../model/metrics.ts";
import { type ClassicBuckets, MAX_SCALE, MIN_SCALE } from "./classic-buckets.ts";
import { addCounts, type CountArray } from "./counts.ts";
import { NO_BUCKETS, PagedBuckets, type Side } from "./paged-buckets.ts";
import { DistributionSeries } from "./series.ts";

/** A side spans at most this many buckets, unless the receiver's `max_size` gave a single point more. */
const MAX_BUCKETS = 256;
/** At `MIN_SCALE`, the buckets of the smallest and the largest double. */
const LOWEST_INDEX = -68;
const HIGHEST_INDEX = 63;

const isEmpty = (side: ExponentialBuckets): boolean => side.bucketCounts.length === 0;
const lowest = (side: ExponentialBuckets, shift: number): number =>
  isEmpty(side) ? Number.POSITIVE_INFINITY : side.offset >> shift;
const highest = (side: ExponentialBuckets, shift: number): number =>
  isEmpty(side) ? Number.NEGATIVE_INFINITY : (side.offset + side.bucketCounts.length - 1) >> shift;

/** How many buckets the sum of two sides takes, once each has lowered its scale by its shift. */
function span(own: Side, ownShift: number, added: ExponentialBuckets, shift: number): number {
  const top = Math.max(highest(own, ownShift), highest(added, shift));
  return Math.max(top - Math.min(lowest(own, ownShift), lowest(added, shift)) + 1, 0);
}

function fits(own: Side, ownShift: number, added: ExponentialBuckets, shift: number): boolean {
  const limit = Math.max(MAX_BUCKETS, own.bucketCounts.length, added.bucketCounts.length);
  return span(own, ownShift, added, shift) <= limit;
}

/** A side that changes its shape is put together here, and then copied to a page. */
const scratch = new Uint8Array(MAX_BUCKETS);

function blankCounts(length: number): Uint8Array {
  return length > scratch.length ? new Uint8Array(length) : scratch.subarray(0, length).fill(0);
}

/** Adds in place, unless the range or the scale has to change. Then the result is valid until the next call. */
function addSide(own: Side, ownShift: number, added: ExponentialBuckets, shift: number): Side {
  const length = span(own, ownShift, added, shift);
  if (length === 0) return own;
  let side = own;
  if (ownShift !== 0 || length !== own.bucketCounts.length) {
    const offset = Math.min(lowest(own, ownShift), lowest(added, shift));
    side = { offset, bucketCounts: addCounts(blankCounts(length), own.bucketCounts, own.offset, ownShift, offset) };
  }
  side.bucketCounts = addCounts(side.bucketCounts, added.bucketCounts, added.offset, shift, side.offset);
  return side;
}

/** The finest scale at which both sides of the sum fit. */
function commonScale(ownScale: number, positive: Side, negative: Side, delta: ExponentialHistogram): number {
  for (let scale = Math.min(ownScale, delta.scale); scale > MIN_SCALE; scale--) {
    const [ownShift, shift] = [ownScale - scale, delta.scale - scale];
    if (fits(positive, ownShift, delta.positive, shift) && fits(negative, ownShift, delta.negative, shift))
      return scale;
  }
  return MIN_SCALE;
}

function keep(paged: PagedBuckets | undefined, side: Side): PagedBuckets | undefined {
  return isEmpty(side) ? undefined : (paged?.holding(side) ?? new PagedBuckets(side));
}

/** Where in a coarser bucket its values lay is lost: they go to the top, so "at most this bound" stays true. */
function atMinScale(histogram: ExponentialHistogram): ExponentialHistogram {
  const refine = ({ offset, bucketCounts }: ExponentialBuckets): ExponentialBuckets => {
    if (bucketCounts.length === 0) return NO_BUCKETS;
    const counts = new Array<number>(HIGHEST_INDEX - LOWEST_INDEX + 1).fill(0);
    for (let i = 0; i < bucketCounts.length; i++) {
      const top = (offset + i + 1) * 2 ** (MIN_SCALE - histogram.scale) - 1;
      counts[Math.min(Math.max(top, LOWEST_INDEX), HIGHEST_INDEX) - LOWEST_INDEX] += bucketCounts[i];
    }
    return { offset: LOWEST_INDEX, bucketCounts: counts };
  };
  return { ...histogram, scale: MIN_SCALE, positive: refine(histogram.positive), negative: refine(histogram.negative) };
}

export class ExponentialSeries extends DistributionSeries<ExponentialHistogram> implements ExponentialHistogram {
  scale = MAX_SCALE;
  zeroCount = 0;
  #positive: PagedBuckets | undefined;
  #negative: PagedBuckets | undefined;
  #classic: ClassicBuckets | undefined;
  /**
   * `le` counts are read off the exponential buckets for as long as that is exact. After that they are added up on
   * their own: an estimate from ever coarser buckets could fall, which Prometheus would take for a reset.
   */
  #estimates: CountArray | undefined;

  /** Sets the `le` buckets. It comes before the first point. */
  showUnder(classic: ClassicBuckets): this {
    if (classic !== this.#classic) this.#estimates = undefined;
    this.#classic = classic;
    return this;
  }

  get positive(): Side {
    return this.#positive?.side ?? NO_BUCKETS;
  }

  get negative(): Side {
    return this.#negative?.side ?? NO_BUCKETS;
  }

  get bounds(): readonly number[] {
    return this.#classic?.bounds ?? [];
  }

  /** How many values are at most each bound. */
  classicCounts(): Counts {
    return this.#estimates ?? this.#classic?.count(this) ?? [];
  }

  add(point: ExponentialHistogram): void {
    const delta = point.scale < MIN_SCALE ? atMinScale(point) : point;
    // Zeros alone come at any scale, which must not coarsen the buckets.
    const hasBuckets = !isEmpty(delta.positive) || !isEmpty(delta.negative);
    const { positive, negative } = this;
    const scale = hasBuckets ? commonScale(this.scale, positive, negative, delta) : this.scale;
    const classic = this.#classic;
    if (classic !== undefined && (scale < classic.exactScale || this.#estimates !== undefined)) {
      this.#estimates ??= addCounts(new Uint8Array(classic.bounds.length), classic.count(this));
      this.#estimates = addCounts(this.#estimates, classic.count(point));
    }
    const [ownShift, shift] = [this.scale - scale, delta.scale - scale];
    this.#positive = keep(this.#positive, addSide(positive, ownShift, delta.positive, shift));
    this.#negative = keep(this.#negative, addSide(negative, ownShift, delta.negative, shift));
    this.scale = scale;
    this.zeroCount += delta.zeroCount;
    this.addTotals(delta);
  }

  override set(value: ExponentialHistogram): void {
    const before = value.count >= this.count ? this.classicCounts() : undefined;
    const wasEstimated = this.#estimates !== undefined;
    this.scale = MAX_SCALE;
    this.zeroCount = 0;
    this.#positive?.discard();
    this.#negative?.discard();
    this.#positive = undefined;
    this.#negative = undefined;
    this.#estimates = undefined;
    super.set(value);
    if (before !== undefined && (wasEstimated || this.#estimates !== undefined)) this.#keepAtLeast(before);
  }

  read(): ExponentialHistogram {
    return this;
  }

  /** Gives up the series' room in the pages. Its counts stay readable. */
  release(): void {
    this.#positive?.release();
    this.#negative?.release();
  }

  #keepAtLeast(before: Counts): void {
    const kept = Array.from(this.classicCounts(), (count, i) => Math.max(count, before[i]));
    this.#estimates = addCounts(new Uint8Array(kept.length), kept);
  }
}
