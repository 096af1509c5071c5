import { NO_ATTRIBUTES } from "../../pipeline/attributes.ts";
import {
  type Attributes,
  type MetricDescriptor,
  type Resource,
  type StatsdOrigin,
  ValueType,
} from "../../pipeline/model.ts";
import type { Chunk, SeriesDefinition } from "../aggregate/chunk.ts";
import type { MetricDefinition } from "../aggregate/metric-table.ts";
import { Kind, type Profile } from "../aggregate/profile.ts";

export interface KnownMetric {
  descriptor: MetricDescriptor;
  profile: Profile;
}

const NO_RESOURCE: Resource = { attributes: NO_ATTRIBUTES };

function valueTypeOf({ aggregation }: Profile): ValueType {
  const isInt =
    aggregation.kind === Kind.SET || (aggregation.kind === Kind.COUNTER && aggregation.rounding !== "float");
  return isInt ? ValueType.INT : ValueType.DOUBLE;
}

/** Ids are dense, but not told of in order. Filling the gap keeps V8 from turning the array into a dictionary. */
function put<Item>(list: (Item | undefined)[], id: number, item: Item | undefined): void {
  while (list.length < id) list.push(undefined);
  list[id] = item;
}

/**
 * The main thread's side of the series: for each id, the objects that its points are made of. They are made once, so
 * that they stay the same for the series' life.
 */
export class Directory {
  readonly metrics: (KnownMetric | undefined)[] = [];
  readonly #attributes: (Attributes | undefined)[] = [];
  readonly #metricOfSeries: (KnownMetric | undefined)[] = [];
  /** Only for series whose sender is kept apart. */
  readonly #senderOfSeries = new Map<number, string>();
  readonly #senders = new Map<string, { readonly resource: Resource; series: number }>();
  readonly #profiles: Profile[] = [];
  readonly #origins = new Map<Profile, StatsdOrigin>();
  #intervalMs = 0;

  setInterval(intervalMs: number): void {
    if (intervalMs === this.#intervalMs) return;
    this.#intervalMs = intervalMs;
    this.#origins.clear();
    for (const metric of this.metrics) {
      if (metric !== undefined) metric.descriptor = { ...metric.descriptor, statsd: this.#originOf(metric.profile) };
    }
  }

  /** Call it before reading the chunk's points. */
  learn(chunk: Chunk): void {
    for (const profile of chunk.profiles) this.#profiles.push(profile);
    for (const definition of JSON.parse(chunk.metrics)) this.#learnMetric(definition);
    // JSON.parse makes compact objects, and treats a key named __proto__ like any other.
    const definitions: SeriesDefinition[] = JSON.parse(chunk.series);
    for (let i = 0; i < definitions.length; i++) {
      const [metric, sender, attributes] = definitions[i];
      put(this.#attributes, chunk.seriesIds[i], attributes);
      put(this.#metricOfSeries, chunk.seriesIds[i], this.metrics[metric]);
      if (sender !== "") this.#learnSender(chunk.seriesIds[i], sender);
    }
  }

  /** Call it after reading the chunk's points. */
  forget(chunk: Chunk): void {
    for (const series of chunk.expiredSeries) {
      put(this.#attributes, series, undefined);
      put(this.#metricOfSeries, series, undefined);
      this.#forgetSender(series);
    }
    for (const metric of chunk.expiredMetrics) put(this.metrics, metric, undefined);
  }

  metricOf(series: number): KnownMetric {
    return this.#metricOfSeries[series] as KnownMetric;
  }

  attributesOf(series: number): Attributes {
    return this.#attributes[series] as Attributes;
  }

  resourceOf(series: number): Resource {
    if (this.#senders.size === 0) return NO_RESOURCE;
    return this.#senders.get(this.#senderOfSeries.get(series) ?? "")?.resource ?? NO_RESOURCE;
  }

  /** Every series that a flush has told of. */
  forEachSeries(visit: (metric: KnownMetric, attributes: Attributes) => void): void {
    this.#metricOfSeries.forEach((metric, series) => {
      if (metric !== undefined) visit(metric, this.attributesOf(series));
    });
  }

  #learnMetric([id, profileId, unit, name]: MetricDefinition): void {
    const profile = this.#profiles[profileId];
    const description = profile.help ?? "";
    const descriptor = { name, description, unit, valueType: valueTypeOf(profile), statsd: this.#originOf(profile) };
    const known = this.metrics[id];
    // A reload can define a metric again, and its series must follow.
    if (known === undefined) put(this.metrics, id, { descriptor, profile });
    else Object.assign(known, { descriptor, profile });
  }

  #originOf(profile: Profile): StatsdOrigin {
    const { type, finalName, ttlMs } = profile;
    const origin = this.#origins.get(profile) ?? { type, finalName, ttlMs, intervalMs: this.#intervalMs };
    this.#origins.set(profile, origin);
    return origin;
  }

  #learnSender(series: number, ip: string): void {
    const sender = this.#senders.get(ip) ?? { resource: { attributes: { "client.address": ip } }, series: 0 };
    sender.series++;
    this.#senders.set(ip, sender);
    this.#senderOfSeries.set(series, ip);
  }

  #forgetSender(series: number): void {
    const ip = this.#senderOfSeries.get(series) ?? "";
    const sender = this.#senders.get(ip);
    this.#senderOfSeries.delete(series);
    if (sender !== undefined && --sender.series === 0) this.#senders.delete(ip);
  }
}
