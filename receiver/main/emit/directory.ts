import { NO_ATTRIBUTES } from "../../../model/attributes.ts";
import {
  type Attributes,
  type HrTime,
  type MetricDescriptor,
  type Resource,
  type StatsdOrigin,
  ValueType,
} from "../../../model/metrics.ts";
import type { Chunk } from "../../worker/aggregate/chunk.ts";
import type { MetricDefinition } from "../../worker/aggregate/metric-table.ts";
import { Kind, type Profile } from "../../worker/aggregate/profile.ts";
import type { TagSetDefinition } from "../../worker/aggregate/tag-sets.ts";
import { attributesOfOrigin } from "../../worker/origin/origin-text.ts";
import { type Part, partsOf } from "./aggregates.ts";

export interface KnownMetric {
  /** The parts of an aggregate share it. */
  readonly id: number;
  descriptor: MetricDescriptor;
  profile: Profile;
  /** For aggregates: the metrics that are exported in this one's place. */
  parts?: KnownMetric[];
  /** For an up-down counter: the start of the first interval in which it was exported. */
  since?: HrTime;
}

/** An origin has one resource for as long as it has any series. */
interface KnownSender {
  readonly text: string;
  readonly resource: Resource;
  tagSets: number;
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
 * The main thread's side of the metrics and tag sets: for each id, the objects that points are made of. They are made
 * once, so that they stay the same for a series' life.
 */
export class Directory {
  readonly metrics: (KnownMetric | undefined)[] = [];
  /** By tag set. */
  readonly attributes: (Attributes | undefined)[] = [];
  /** Only for tag sets whose sender is kept apart. */
  readonly #senderOfTagSet: (KnownSender | undefined)[] = [];
  readonly #senders = new Map<string, KnownSender>();
  readonly #profiles: Profile[] = [];
  readonly #origins = new Map<Profile, StatsdOrigin>();
  readonly #parts = new Map<Profile, Part[]>();
  #intervalMs = 0;
  #aligned: true | undefined = undefined;

  setInterval(intervalMs: number, aligned = false): void {
    if (intervalMs === this.#intervalMs && aligned === (this.#aligned ?? false)) return;
    this.#intervalMs = intervalMs;
    this.#aligned = aligned || undefined;
    this.#origins.clear();
    for (const metric of this.metrics.flatMap((known) =>
      known === undefined ? [] : [known, ...(known.parts ?? [])],
    )) {
      metric.descriptor = { ...metric.descriptor, statsd: this.#originOf(metric.profile) };
    }
  }

  /** Call it before reading the chunk's points. */
  learn(chunk: Chunk): void {
    for (const profile of chunk.profiles) this.#profiles.push(profile);
    for (const definition of JSON.parse(chunk.metrics)) this.#learnMetric(definition);
    // JSON.parse makes compact objects, and treats a key named __proto__ like any other.
    const definitions: TagSetDefinition[] = JSON.parse(chunk.tagSets);
    for (let i = 0; i < definitions.length; i++) {
      const [sender, attributes] = definitions[i];
      put(this.attributes, chunk.tagSetIds[i], attributes);
      if (sender !== "") this.#learnSender(chunk.tagSetIds[i], sender);
    }
  }

  /** Call it after reading the chunk's points. */
  forget({ expired }: Chunk): void {
    for (const tagSet of expired.tagSets) {
      put(this.attributes, tagSet, undefined);
      this.#forgetSender(tagSet);
    }
    for (const metric of expired.metrics) put(this.metrics, metric, undefined);
  }

  metricOf(id: number): KnownMetric {
    return this.metrics[id] as KnownMetric;
  }

  attributesOf(tagSet: number): Attributes {
    return this.attributes[tagSet] as Attributes;
  }

  resourceOf(tagSet: number): Resource {
    if (this.#senders.size === 0) return NO_RESOURCE;
    return this.#senderOfTagSet[tagSet]?.resource ?? NO_RESOURCE;
  }

  #learnMetric([id, profileId, unit, name]: MetricDefinition): void {
    const profile = this.#profiles[profileId];
    const metric = this.#describe(id, name, unit, profile);
    if (profile.aggregation.kind === Kind.AGGREGATES) {
      const parts = this.#parts.get(profile) ?? partsOf(profile, profile.aggregation);
      this.#parts.set(profile, parts);
      metric.parts = parts.map((part) =>
        this.#describe(id, name + part.suffix, part.hasUnit ? unit : "", part.profile),
      );
    }
    const known = this.metrics[id];
    // A reload can define a metric again, and it stays the same one to those who hold it.
    if (known === undefined) put(this.metrics, id, metric);
    else Object.assign(known, metric);
  }

  #describe(id: number, name: string, unit: string, profile: Profile): KnownMetric {
    const description = profile.help ?? "";
    const descriptor = { name, description, unit, valueType: valueTypeOf(profile), statsd: this.#originOf(profile) };
    return { id, descriptor, profile };
  }

  #originOf(profile: Profile): StatsdOrigin {
    const { finalName, ttlMs } = profile;
    // Exporters keep a StatsD counter from falling, and show the rest as levels.
    const type = profile.aggregation.kind === Kind.UPDOWN ? "gauge" : profile.type;
    const origin = this.#origins.get(profile) ?? {
      type,
      finalName,
      ttlMs,
      intervalMs: this.#intervalMs,
      aligned: this.#aligned,
    };
    this.#origins.set(profile, origin);
    return origin;
  }

  #learnSender(tagSet: number, text: string): void {
    const sender = this.#senders.get(text) ?? { text, resource: { attributes: attributesOfOrigin(text) }, tagSets: 0 };
    sender.tagSets++;
    this.#senders.set(text, sender);
    put(this.#senderOfTagSet, tagSet, sender);
  }

  #forgetSender(tagSet: number): void {
    const sender = this.#senderOfTagSet[tagSet];
    if (sender === undefined) return;
    this.#senderOfTagSet[tagSet] = undefined;
    if (--sender.tagSets === 0) this.#senders.delete(sender.text);
  }
}
