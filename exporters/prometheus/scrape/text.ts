/** Prometheus' text format and OpenMetrics. */
import { toEpochMs } from "../../../model/time.ts";
import { boundSpeller, canonicalFloat, sampleValue, shortFloat } from "../numbers.ts";
import type { ExponentialSeries } from "../store/exponential-series.ts";
import { type Family, holderOf } from "../store/family.ts";
import { escapeText } from "../store/label-text.ts";
import { isLegacyMetricName } from "../store/names.ts";
import { type HistogramSeries, NumberSeries, type Series, SummarySeries } from "../store/series.ts";
import type { Store } from "../store/store.ts";
import { TextBuffer } from "./text-buffer.ts";

export interface TextOptions {
  readonly openMetrics: boolean;
  readonly timestamps: boolean;
}

const CHUNK_BYTES = 128 * 1024;
const TOTAL = "_total";
const CREATED = "_created";

// `join` gives flat strings, which are quicker to read by the character.
const textBounds = boundSpeller((bound) => [shortFloat(bound), '"} '].join(""));
const openMetricsBounds = boundSpeller((bound) => [canonicalFloat(bound), '"} '].join(""));

/**
 * OpenMetrics names a counter's family without `_total`. Where the name lacks that, or the shorter one is another
 * family's, the counter goes out untyped, under its usual name.
 */
function untypedCounters({ families }: Store): Set<Family> {
  const untyped = new Set<Family>();
  for (const family of families.values()) {
    if (family.kind !== "counter") continue;
    const stem = family.name.endsWith(TOTAL) ? family.name.slice(0, -TOTAL.length) : "";
    if (stem === "" || holderOf(families, stem) !== undefined) untyped.add(family);
  }
  return untyped;
}

/**
 * The name before `_created`, if the family has such lines. Where another family has the resulting name, as the counter
 * `orders.created` has beside `orders`, that one keeps it.
 */
function createdStem({ families }: Store, { name, kind }: Family): string | undefined {
  if (kind === "gauge") return undefined;
  const stem = kind === "counter" ? name.slice(0, -TOTAL.length) : name;
  return families.has(stem + CREATED) || families.has(stem + CREATED + TOTAL) ? undefined : stem;
}

function header(family: Family, openMetrics: boolean, untyped: boolean): string {
  const bare = openMetrics && family.kind === "counter" && !untyped;
  const name = bare ? family.name.slice(0, -TOTAL.length) : family.name;
  const shown = isLegacyMetricName(name) ? name : `"${escapeText(name)}"`;
  const type = untyped ? "unknown" : family.kind === "exponential" ? "histogram" : family.kind;
  const help = escapeText(family.descriptor.description);
  const helpLine = help === "" ? "" : `# HELP ${shown} ${openMetrics ? help : help.replaceAll('\\"', '"')}\n`;
  return `${helpLine}# TYPE ${shown} ${type}\n`;
}

/** Writes the lines of one family's series. */
class LineWriter {
  readonly #out: TextBuffer;
  readonly #name: string;
  readonly #createdStem: string | undefined;
  readonly #quoted: boolean;
  readonly #options: TextOptions;

  constructor(out: TextBuffer, { name }: Family, options: TextOptions, createdStem: string | undefined) {
    this.#out = out;
    this.#createdStem = createdStem && escapeText(createdStem);
    this.#quoted = !isLegacyMetricName(name);
    this.#name = this.#quoted ? escapeText(name) : name;
    this.#options = options;
  }

  write(series: Series): void {
    const { origin } = series.arrival;
    const [own, scope] = [origin.labelText(series.key), origin.scopeLabels.text];
    const labels = own === "" || scope === "" ? own + scope : `${own},${scope}`;
    const { timestamps, openMetrics } = this.#options;
    // A series that is idle since the clock was set back would otherwise lie in the future.
    const timeMs = timestamps ? Math.min(series.timeMs, Date.now()) : 0;
    const end = timestamps ? ` ${openMetrics ? timeMs / 1000 : timeMs}\n` : "\n";
    if (series instanceof NumberSeries) this.#out.text(this.#line("", labels, series.value, end));
    else this.#distribution(series, labels, end);
    if (this.#createdStem === undefined || series.created[0] === 0) return;
    this.#out.text(this.#line(CREATED, labels, toEpochMs(series.created) / 1000, end, this.#createdStem));
  }

  #distribution(series: Series, labels: string, end: string): void {
    const distribution = series as SummarySeries | HistogramSeries | ExponentialSeries;
    if (distribution instanceof SummarySeries) this.#quantiles(distribution, labels, end);
    else this.#buckets(distribution, labels, end);
    const { sum, count } = distribution;
    this.#out.text(this.#line("_sum", labels, sum, end) + this.#line("_count", labels, count, end));
  }

  #quantiles({ quantiles }: SummarySeries, labels: string, end: string): void {
    const spell = this.#options.openMetrics ? canonicalFloat : shortFloat;
    const start = `${this.#opening("", labels)}quantile="`;
    for (let i = 0; i < quantiles.length; i += 2) {
      this.#out.text(`${start}${spell(quantiles[i])}"} ${sampleValue(quantiles[i + 1])}${end}`);
    }
  }

  #buckets(series: HistogramSeries | ExponentialSeries, labels: string, end: string): void {
    const out = this.#out;
    const bounds = (this.#options.openMetrics ? openMetricsBounds : textBounds)(series.bounds);
    const counts = series.classicCounts();
    const openingStart = out.length;
    out.text(`${this.#opening("_bucket", labels)}le="`);
    const openingEnd = out.length;
    for (let i = 0; i < bounds.length; i++) {
      out.ascii(bounds[i]);
      out.number(counts[i]);
      out.ascii(end);
      out.repeat(openingStart, openingEnd);
    }
    out.ascii('+Inf"} ');
    out.number(series.count);
    out.ascii(end);
  }

  /** A line up to where one more label goes. A name that needs quotes stands within the braces. */
  #opening(suffix: string, labels: string): string {
    const name = this.#quoted ? `{"${this.#name}${suffix}",` : `${this.#name}${suffix}{`;
    return labels === "" ? name : `${name}${labels},`;
  }

  #line(suffix: string, labels: string, value: number, end: string, name = this.#name): string {
    const rest = ` ${sampleValue(value)}${end}`;
    if (this.#quoted) return `{"${name}${suffix}"${labels === "" ? "" : ","}${labels}}${rest}`;
    return labels === "" ? name + suffix + rest : `${name}${suffix}{${labels}}${rest}`;
  }
}

/**
 * The store may change between chunks. Each series is written at one moment, and none twice. The chunks share their
 * memory: each must be sent before the next is asked for.
 */
export function* textChunks(store: Store, options: TextOptions): Generator<Buffer> {
  const untyped = options.openMetrics ? untypedCounters(store) : undefined;
  const out = new TextBuffer();
  for (const family of [...store.families.values()]) {
    if (family.isEmpty) continue;
    out.text(header(family, options.openMetrics, untyped?.has(family) ?? false));
    const isTyped = untyped !== undefined && !untyped.has(family);
    const writer = new LineWriter(out, family, options, isTyped ? createdStem(store, family) : undefined);
    for (const series of family.series()) {
      writer.write(series);
      if (out.length >= CHUNK_BYTES) yield out.take();
    }
  }
  if (options.openMetrics) out.text("# EOF\n");
  yield out.take();
}
