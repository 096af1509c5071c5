/** The Collector's paths: the metric's own name, with suffixes and tags for the parts of a distribution. */
import type { Batch, ExponentialHistogram, Histogram, Summary } from "../../model/metrics.ts";
import { estimateQuantiles } from "../../model/quantiles.ts";
import { type ResourceConversion, withResourceAttributes } from "../shared/resource-attributes.ts";
import { formatTags, type Layout, type Line, type Lines, metricsOf } from "./layout.ts";

/** The buckets of an exponential histogram move with its scale, and each new path costs Graphite a file. */
const EXPONENTIAL_QUANTILES = [0, 0.5, 0.9, 0.95, 0.99, 1];

export class CollectorLayout implements Layout {
  readonly #conversion: ResourceConversion;

  constructor(conversion: ResourceConversion) {
    this.#conversion = conversion;
  }

  *render(batch: Batch): Iterable<Lines> {
    for (const [metric, resource] of metricsOf(batch)) {
      const name = clean(metric.descriptor.name).replace(/;|^~|^$/g, "_");
      for (const { attributes, endTime, value } of metric.dataPoints) {
        const all = withResourceAttributes(attributes, resource, this.#conversion);
        const tags = formatTags(all, clean, ownTagOf(value));
        const lines: Line[] = typeof value === "number" ? [[name + tags, value]] : distributionLines(name, tags, value);
        yield { lines, seconds: endTime[0] || Math.floor(Date.now() / 1000), points: 1, metric: metric.descriptor };
      }
    }
  }
}

/** White space would end the path, and a line break would start a metric of the sender's choice. */
function clean(text: string): string {
  return text.replace(/[\s\p{Cc}]/gu, "_");
}

function ownTagOf(value: number | Histogram | ExponentialHistogram | Summary): string | undefined {
  if (typeof value === "number") return undefined;
  return "buckets" in value ? "upper_bound" : "quantile";
}

function distributionLines(name: string, tags: string, value: Histogram | ExponentialHistogram | Summary): Line[] {
  const lines: Line[] = [
    [`${name}.count${tags}`, value.count],
    [name + tags, value.sum],
  ];
  if ("buckets" in value) {
    const { boundaries, counts } = value.buckets;
    const bucket = (count: number, i: number): Line => [
      `${name}.bucket${tags};upper_bound=${goFloat(boundaries[i])}`,
      count,
    ];
    return lines.concat(Array.from(counts, bucket));
  }
  const quantiles = "quantiles" in value ? value.quantiles : estimateQuantiles(value, EXPONENTIAL_QUANTILES);
  return lines.concat(
    quantiles.map((q): Line => [`${name}.quantile${tags};quantile=${goFloat(q.quantile * 100)}`, q.value]),
  );
}

/** Go's shortest `%g`. It is part of a series' name, so it must be spelled as the Collector spells it. */
function goFloat(value = Number.POSITIVE_INFINITY): string {
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const [digits, power] = value.toExponential().split("e");
  const exponent = Number(power);
  return exponent >= -4 && exponent < 6 ? String(value) : `${digits}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}
