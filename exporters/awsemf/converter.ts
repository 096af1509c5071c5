/** Turns batches into log events. Every point ends in an event or is counted as dropped. */
import { attributesKey } from "../../model/attributes.ts";
import type { Context } from "../../model/component.ts";
import type { AffectedMetric, Counter } from "../../model/component-metrics.ts";
import {
  type Batch,
  type DataPoint,
  DataPointType,
  type Metric,
  type Summary,
  Temporality,
} from "../../model/metrics.ts";
import { toEpochMs } from "../../model/time.ts";
import { hashText } from "./bill/hash.ts";
import type { AwsEmfConfig } from "./config.ts";
import { type Baselines, needsDifference, type PointValue } from "./deltas.ts";
import { Dimensions } from "./dimensions.ts";
import { type Distribution, exponentialParts, histogramParts, statisticSet } from "./distributions.ts";
import {
  type BilledMetrics,
  type Definition,
  DocumentWriter,
  type Group,
  type LogEvent,
  RESERVED_KEYS,
} from "./documents.ts";
import { Groups, type Origin } from "./groups.ts";
import { inRange, MAX_EVENT_BYTES, MAX_NAME, validName } from "./limits.ts";
import { findLonePoints } from "./lone-points.ts";
import { type UnitOverride, unitOf } from "./units.ts";

export type Reporter = Pick<Context, "logger" | "metrics">;

/** What outlives a reload. */
export interface Memory {
  readonly defaultStream: string;
  readonly baselines: Baselines;
}

/** A value of a point, under the metric's name plus `suffix`. */
interface Output {
  readonly value: number | Distribution;
  readonly suffix?: "_sum" | "_count";
  readonly quantile?: number;
}

/** Why a point gives no output. */
type Omission = "invalid_value" | "series_limit" | "cumulative_baseline" | "no_samples";

/** What the points of a metric share. */
interface Source {
  readonly origin: Origin;
  readonly metric: Metric;
  readonly definition: Definition;
}

/** Events are written after this many points, which bounds the memory that a batch of any size needs. */
const CHUNK_POINTS = 8192;

export class Converter {
  readonly #config: AwsEmfConfig;
  readonly #reporter: Reporter;
  readonly #repaired: Counter;
  readonly #dimensions: Dimensions;
  readonly #writer: DocumentWriter;
  readonly #units: ReadonlyMap<string, UnitOverride>;

  constructor(config: AwsEmfConfig, reporter: Reporter) {
    this.#config = config;
    this.#reporter = reporter;
    this.#dimensions = new Dimensions(config);
    this.#writer = new DocumentWriter(config.version, this.#dimensions);
    this.#units = new Map(config.metric_descriptors.map((descriptor) => [descriptor.metric_name, descriptor]));
    this.#repaired = reporter.metrics.counter(
      "otel_statsd_emf_repaired_points",
      "Points whose name or dimensions were changed to fit CloudWatch's rules",
    );
  }

  *convert(batch: Batch, { defaultStream, baselines }: Memory, billed: BilledMetrics): Iterable<LogEvent> {
    const groups = new Groups(this.#config, this.#dimensions, defaultStream);
    const isLone = findLonePoints(batch);
    let points = 0;
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      for (const { scope, metrics } of scopeMetrics) {
        const origin = groups.originOf(resource.attributes, scope);
        for (const metric of metrics) {
          const source = { origin, metric, definition: this.#define(metric, "") };
          for (const point of metric.dataPoints) {
            const outputs = this.#outputsOf(source, point, baselines);
            if (typeof outputs === "string") this.#drop(metric.descriptor, outputs);
            else {
              const alone = this.#add(groups, source, point, outputs, isLone(points));
              if (alone !== undefined) yield* this.#eventsOf(alone, billed);
            }
            if (++points % CHUNK_POINTS === 0) yield* this.#write(groups, billed);
          }
        }
      }
    }
    yield* this.#write(groups, billed);
  }

  #define({ descriptor, dataPointType: type }: Metric, suffix: string): Definition {
    const name = descriptor.name + suffix;
    const wanted = name.replaceAll(".", () => this.#config.metric_separator);
    const key = RESERVED_KEYS[this.#config.version].includes(wanted) ? `${wanted}_` : validName(wanted, MAX_NAME);
    const verdicts = this.#dimensions.verdictsOnName(name, key);
    const unit = unitOf(descriptor, this.#units.get(descriptor.name));
    const keyJson = JSON.stringify(key);
    const declarationStart = `{"Name":${keyJson},${unit ? `"Unit":"${unit}",` : ""}"StorageResolution":`;
    return { key, keyJson, keyHash: hashText(key), isRepaired: key !== wanted, unit, declarationStart, type, verdicts };
  }

  #drop(metric: AffectedMetric, reason: Omission | "too_large", points = 1): void {
    this.#reporter.metrics.dropped(points, reason, [metric]);
    if (reason === "cumulative_baseline" || reason === "no_samples") return;
    this.#reporter.logger.warnLimited("Dropped a point", { metric: metric.name, reason });
  }

  /** Returns the group of a lone point, to be written at once: waiting groups are most of what a collection copies. */
  #add(
    groups: Groups,
    source: Source,
    point: DataPoint<PointValue>,
    outputs: readonly Output[],
    isLone: boolean,
  ): Group | undefined {
    const { origin, metric, definition: own } = source;
    const { name } = metric.descriptor;
    const timeMs = toEpochMs(point.endTime) > 0 ? toEpochMs(point.endTime) : Date.now();
    const isIncrement =
      metric.dataPointType === DataPointType.SUM &&
      (needsDifference(metric) || metric.aggregationTemporality === Temporality.DELTA);
    const alone = isLone && outputs.length === 1 ? groups.alone(origin, point.attributes, own.key) : undefined;
    for (let i = 0; i < outputs.length; i++) {
      const { value, suffix, quantile } = outputs[i];
      const definition = suffix === undefined ? own : this.#define(metric, suffix);
      const group = alone ?? groups.place(origin, point.attributes, definition.key, quantile);
      const entry = { definition, timeMs, value, adds: isIncrement || suffix !== undefined, points: i ? 0 : 1 };
      // Most groups get one entry, and a push onto an empty array would reserve room for 17.
      if (group.entries.length === 0) group.entries = [entry];
      else group.entries.push(entry);
      if (i > 0) continue;
      for (const repair of group.shape.repairs) this.#countRepair(name, repair);
      if (own.isRepaired) this.#countRepair(name, "invalid_metric_name");
    }
    return alone;
  }

  #outputsOf({ origin, metric }: Source, point: DataPoint<PointValue>, baselines: Baselines): Output[] | Omission {
    let { value } = point;
    if (!isValid(value)) return "invalid_value";
    if (needsDifference(metric)) {
      const names = JSON.stringify([metric.dataPointType, origin.scope.name, metric.descriptor.name]);
      const key = [names, attributesKey(origin.resource), attributesKey(point.attributes)].join("");
      if (!baselines.hasRoomFor(key)) return "series_limit";
      const mayFall = metric.dataPointType === DataPointType.SUM && !metric.isMonotonic;
      const difference = baselines.advance(key, point, mayFall);
      if (difference === undefined && !this.#config.retain_initial_value_of_delta_metric) return "cumulative_baseline";
      value = difference ?? value;
      if (!isValid(value)) return "invalid_value";
    }
    if (typeof value === "number") return [{ value }];
    if ("quantiles" in value && this.#config.detailed_metrics) return summaryDetails(value);
    if ("quantiles" in value) return value.count > 0 ? [{ value: statisticSet(value) }] : "no_samples";
    const parts = "buckets" in value ? histogramParts(value) : exponentialParts(value);
    return parts.length > 0 ? parts.map((part) => ({ value: part })) : "no_samples";
  }

  #countRepair(metric: string, reason: string): void {
    this.#repaired.add(1, { reason });
    // A bare tag is ordinary input, and loses nothing by being a field of the log event.
    if (reason === "empty_value") return;
    this.#reporter.logger.warnLimited("Changed a point's name or dimensions to fit CloudWatch", { metric, reason });
  }

  *#write(groups: Groups, billed: BilledMetrics): Iterable<LogEvent> {
    for (const group of groups.drain()) yield* this.#eventsOf(group, billed);
  }

  #eventsOf(group: Group, billed: BilledMetrics): LogEvent[] {
    const events: LogEvent[] = [];
    this.#writer.write(group, billed, events);
    if (events.every(fits)) return events;
    const metric = { name: group.entries[0].definition.key };
    for (const event of events) if (!fits(event)) this.#drop(metric, "too_large", event.points);
    return events.filter(fits);
  }
}

function fits({ bytes }: LogEvent): boolean {
  return bytes <= MAX_EVENT_BYTES;
}

function isValid(value: PointValue): boolean {
  if (typeof value === "number") return inRange(value);
  const quantiles = "quantiles" in value ? value.quantiles.map((quantile) => quantile.value) : [];
  return [value.count, value.sum, value.min ?? 0, value.max ?? 0, ...quantiles].every(inRange);
}

function summaryDetails({ sum, count, quantiles }: Summary): Output[] {
  const distinct = new Map(quantiles.map((output) => [output.quantile, output]));
  return [{ suffix: "_sum", value: sum }, { suffix: "_count", value: count }, ...distinct.values()];
}
