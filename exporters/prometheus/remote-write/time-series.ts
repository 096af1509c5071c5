/** Writes a series as the `TimeSeries` messages of a `prometheus.WriteRequest`. */

import { sortByKey } from "../../../model/attributes.ts";
import type { ProtobufWriter } from "../../shared/protobuf-writer.ts";
import { boundSpeller, plainFloat } from "../numbers.ts";
import { writeLabel, writeNativeBuckets } from "../protobuf-parts.ts";
import type { ExponentialSeries } from "../store/exponential-series.ts";
import type { Family } from "../store/family.ts";
import { type Label, parseLabels } from "../store/label-text.ts";
import { type HistogramSeries, NumberSeries, type Series, SummarySeries } from "../store/series.ts";

const WriteRequest = { TIMESERIES: 1, METADATA: 3 } as const;
const TimeSeries = { SAMPLE: 2, HISTOGRAM: 4 } as const;
const Sample = { VALUE: 1, TIMESTAMP: 2 } as const;
const Native = {
  COUNT: 1,
  SUM: 3,
  SCHEMA: 4,
  ZERO_COUNT: 6,
  NEGATIVE_SPAN: 8,
  POSITIVE_SPAN: 11,
  TIMESTAMP: 15,
} as const;
const Metadata = { TYPE: 1, NAME: 2, HELP: 4 } as const;
const METADATA_TYPE = { counter: 1, gauge: 2, histogram: 3, exponential: 3, summary: 5 } as const;
/** The NaN that ends a series. A JavaScript number need not keep a NaN's bits, so they are written as such. */
const STALE_NAN = { LOW: 2, HIGH: 0x7ff00000 } as const;

/** One series to be written, and what to say of it. */
export interface Entry {
  readonly family: Family;
  readonly series: Series;
  /** `new`: a zero goes first, without which `increase()` misses the first increment. `ended`: a stale marker. */
  readonly state: "new" | "live" | "ended";
  /** The points that this delivers. */
  points: number;
}

/** The timestamps of one round of writing. */
export interface Times {
  readonly nowMs: number;
  readonly zeroMs: number;
}

const spellBounds = boundSpeller(plainFloat);

export class SeriesWriter {
  readonly #writer: ProtobufWriter;
  readonly #times: Times;
  #entry!: Entry;
  #labels: Label[] = [];

  constructor(writer: ProtobufWriter, times: Times) {
    this.#writer = writer;
    this.#times = times;
  }

  /** Everything but a native histogram. */
  samples(entry: Entry): void {
    this.#begin(entry);
    const { series } = entry;
    if (series instanceof NumberSeries) {
      this.#sample("", series.value, entry.family.kind === "counter");
      return;
    }
    const distribution = series as SummarySeries | HistogramSeries | ExponentialSeries;
    if (distribution instanceof SummarySeries) this.#quantiles(distribution);
    else this.#buckets(distribution);
    this.#sample("_sum", distribution.sum, true);
    this.#sample("_count", distribution.count, true);
  }

  native(entry: Entry): void {
    this.#begin(entry);
    const writer = this.#writer;
    const series = entry.series as ExponentialSeries;
    const start = this.#open("");
    if (entry.state === "new") this.#histogram(series, this.#times.zeroMs, () => writer.varint(Native.COUNT, 0));
    this.#histogram(series, this.#times.nowMs, () => {
      const ended = entry.state === "ended";
      writer.varint(Native.COUNT, ended ? 0 : series.count);
      this.#value(Native.SUM, series.sum);
      if (ended) return;
      writer.varint(Native.ZERO_COUNT, series.zeroCount);
      writeNativeBuckets(writer, Native.NEGATIVE_SPAN, series.negative);
      writeNativeBuckets(writer, Native.POSITIVE_SPAN, series.positive);
    });
    writer.end(start);
  }

  metadata({ name, kind, descriptor }: Family): void {
    const start = this.#writer.begin(WriteRequest.METADATA);
    this.#writer.varint(Metadata.TYPE, METADATA_TYPE[kind]);
    this.#writer.string(Metadata.NAME, name);
    this.#writer.string(Metadata.HELP, descriptor.description);
    this.#writer.end(start);
  }

  #begin(entry: Entry): void {
    const { key, arrival } = entry.series;
    this.#entry = entry;
    this.#labels = parseLabels(arrival.origin.labelText(key)).concat(arrival.origin.scopeLabels.labels);
  }

  #quantiles({ quantiles }: SummarySeries): void {
    for (let i = 0; i < quantiles.length; i += 2) {
      this.#sample("", quantiles[i + 1], false, ["quantile", plainFloat(quantiles[i])]);
    }
  }

  #buckets(series: HistogramSeries | ExponentialSeries): void {
    const counts = series.classicCounts();
    for (const [i, bound] of spellBounds(series.bounds).entries())
      this.#sample("_bucket", counts[i], true, ["le", bound]);
    this.#sample("_bucket", series.count, true, ["le", "+Inf"]);
  }

  /** Opens a `TimeSeries` with its labels, which the protocol wants sorted by name. */
  #open(suffix: string, extra?: Label): number {
    const start = this.#writer.begin(WriteRequest.TIMESERIES);
    const labels: Label[] = [["__name__", this.#entry.family.name + suffix], ...this.#labels];
    if (extra !== undefined) labels.push(extra);
    for (const label of sortByKey(labels)) writeLabel(this.#writer, label);
    return start;
  }

  #sample(suffix: string, value: number, accumulates: boolean, extra?: Label): void {
    const writer = this.#writer;
    const start = this.#open(suffix, extra);
    if (accumulates && this.#entry.state === "new") this.#point(0, this.#times.zeroMs);
    this.#point(value, this.#times.nowMs);
    writer.end(start);
  }

  #point(value: number, timeMs: number): void {
    const start = this.#writer.begin(TimeSeries.SAMPLE);
    this.#value(Sample.VALUE, value);
    this.#writer.varint(Sample.TIMESTAMP, timeMs);
    this.#writer.end(start);
  }

  #histogram({ scale }: ExponentialSeries, timeMs: number, writeCounts: () => void): void {
    const start = this.#writer.begin(TimeSeries.HISTOGRAM);
    this.#writer.sint(Native.SCHEMA, scale);
    writeCounts();
    this.#writer.varint(Native.TIMESTAMP, timeMs);
    this.#writer.end(start);
  }

  #value(field: number, value: number): void {
    if (this.#entry.state === "ended") this.#writer.fixed64Halves(field, STALE_NAN.LOW, STALE_NAN.HIGH);
    else this.#writer.double(field, value);
  }
}
