/** What series take from the memory budget: on both of the receiver's threads, and in the pipelines behind it. */
import { type BytesByType, MemoryClaim, MemoryEntry, type SeriesCost } from "../../../model/memory.ts";
import { RESERVED_SET_BYTES } from "./distinct.ts";
import { type Aggregation, Kind, needsSamples } from "./profile.ts";
import { RESERVED_SAMPLE_BYTES } from "./quantiles.ts";
import { RESERVED_TEXT_BYTES } from "./top-texts.ts";

/** The record, the index, the columns and the place in a flush's order. */
const SERIES_BYTES = 130;
/** An entry in a table of open states, and the objects around the state's own storage. */
const OPEN_STATE_BYTES = 300;
/** Its entry and columns here, and its descriptor on the main thread. */
const METRIC_BYTES = 400;
const TAG_SET_BYTES = 120;
/** Text is kept on both threads, and the main thread's heap is a quarter larger than what is alive in it. */
const COPIES_OF_TEXT = 2.25;
/** Short tags take about as much again in the headers of their strings. */
const MAX_HEADER_BYTES = 512;

/** How many series there are of each type, and the length of their names and tags. */
type Amounts = Record<keyof BytesByType, { series: number; textBytes: number }>;

const noAmounts = (): Amounts => ({ number: { series: 0, textBytes: 0 }, distribution: { series: 0, textBytes: 0 } });

function typeOf({ kind }: Aggregation): keyof BytesByType {
  return kind === Kind.SUMMARY || kind === Kind.EXPONENTIAL || kind === Kind.EXPLICIT ? "distribution" : "number";
}

/** How many series it is to the pipelines. */
function exportedSeries(aggregation: Aggregation): number {
  return aggregation.kind === Kind.AGGREGATES ? aggregation.statistics.length + aggregation.percentiles.length : 1;
}

function stateBytes(aggregation: Aggregation): number {
  switch (aggregation.kind) {
    case Kind.EXPONENTIAL:
      return (aggregation.maxSize + 1) * Uint16Array.BYTES_PER_ELEMENT;
    case Kind.EXPLICIT:
      return (aggregation.bounds.length + 1) * Float64Array.BYTES_PER_ELEMENT;
    case Kind.SET:
      return OPEN_STATE_BYTES + RESERVED_SET_BYTES;
    case Kind.SUMMARY:
      return OPEN_STATE_BYTES + RESERVED_SAMPLE_BYTES;
    case Kind.AGGREGATES:
      return needsSamples(aggregation) ? OPEN_STATE_BYTES + RESERVED_SAMPLE_BYTES : 0;
    case Kind.TEXT_COUNTS:
      return OPEN_STATE_BYTES + RESERVED_TEXT_BYTES;
    default:
      return 0;
  }
}

function bytesFor(costs: BytesByType | undefined, type: keyof BytesByType, series: number, textBytes: number): number {
  return costs === undefined ? 0 : costs[type][0] * series + costs[type][1] * textBytes;
}

function totalFor(costs: BytesByType | undefined, { number, distribution }: Amounts): number {
  return (
    bytesFor(costs, "number", number.series, number.textBytes) +
    bytesFor(costs, "distribution", distribution.series, distribution.textBytes)
  );
}

export function metricBytes(textBytes: number): number {
  return METRIC_BYTES + COPIES_OF_TEXT * textBytes;
}

export function tagSetBytes(textBytes: number): number {
  return TAG_SET_BYTES + COPIES_OF_TEXT * textBytes + Math.min(textBytes, MAX_HEADER_BYTES);
}

export class SeriesMemory {
  readonly #series = new MemoryClaim("series");
  readonly #overflow = new MemoryClaim("overflow");
  readonly #totals = new MemoryEntry("reservedTotals");
  readonly #newTotals = new MemoryEntry("newTotals");
  readonly #queues = new MemoryEntry("reservedQueues");
  readonly #amounts = noAmounts();
  #cost: SeriesCost = {};

  /** Prices every series anew, since a reload may have changed the exporters. */
  setCost(cost: SeriesCost): void {
    this.#cost = cost;
    this.#reserve();
  }

  /** `sharedBytes` is what its metric and its tag set take, if they are new. */
  hasRoomFor(aggregation: Aggregation, textBytes: number, sharedBytes: number, isOverflow: boolean): boolean {
    const type = typeOf(aggregation);
    const downstream = bytesFor(this.#cost.kept, type, 1, textBytes) + bytesFor(this.#cost.queued, type, 1, textBytes);
    const claim = isOverflow ? this.#overflow : this.#series;
    return claim.hasRoomFor(
      SERIES_BYTES + stateBytes(aggregation) + sharedBytes + downstream * exportedSeries(aggregation),
    );
  }

  countSeries(change: 1 | -1, aggregation: Aggregation, textBytes: number, isOverflow: boolean): void {
    const type = typeOf(aggregation);
    (isOverflow ? this.#overflow : this.#series).add(change * (SERIES_BYTES + stateBytes(aggregation)));
    const exported = change * exportedSeries(aggregation);
    this.#amounts[type].series += exported;
    this.#amounts[type].textBytes += exported * textBytes;
    if (change === 1) this.#newTotals.add(exported * bytesFor(this.#cost.kept, type, 1, textBytes));
    this.#reserve();
  }

  /** Counts a metric or a tag set in or, with a negative amount, out. */
  countShared(bytes: number): void {
    this.#series.add(bytes);
  }

  /** The exporters are about to claim the totals of the series that were new, which must not count twice. */
  beginFlush(): void {
    this.#newTotals.release();
  }

  #reserve(): void {
    this.#totals.set(totalFor(this.#cost.kept, this.#amounts));
    this.#queues.set(totalFor(this.#cost.queued, this.#amounts));
  }
}
