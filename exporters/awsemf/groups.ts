/** Sorts points into groups that can share a document: those with the same destination and labels. */
import { attributeText } from "../../model/attributes.ts";
import type { Attributes, Scope } from "../../model/metrics.ts";
import { withResourceAttributes } from "../shared/resource-attributes.ts";
import { hashText } from "./bill/hash.ts";
import type { AwsEmfConfig } from "./config.ts";
import { type Destination, destinationsOf } from "./destination.ts";
import type { Dimensions } from "./dimensions.ts";
import { type Group, RESERVED_KEYS } from "./documents.ts";
import { haveSameShape, OTEL_LIB, type Shape, shapeKey, type Tag, toShape, toTag } from "./labels.ts";
import { MAX_DIMENSIONS } from "./limits.ts";

const RESOLUTION_ATTRIBUTE = "aws.emf.storage_resolution";

/** What the points of one scope of one resource share. */
export interface Origin {
  readonly resource: Attributes;
  readonly scope: Scope;
  readonly library: Tag | undefined;
  readonly destinationOf: (point: Attributes) => Destination;
}

/** A shape, and its groups by all else that they must agree in. */
interface Family {
  readonly shape: Shape;
  readonly groups: Map<string, Group>;
}

/** The last group to be looked for. The next one mostly has the same shape, and many of the same tags. */
interface Latest {
  readonly tags: readonly Tag[];
  readonly destination: Destination;
  readonly avoidedKey: string | undefined;
  readonly family: Family;
}

export class Groups {
  readonly #config: AwsEmfConfig;
  readonly #dimensions: Dimensions;
  readonly #defaultStream: string;
  /** By destination, then by shape. */
  #families = new Map<string, Map<string, Family>>();
  /** The groups of the attribute sets of `#origin`. */
  #known = new Map<Attributes, Group>();
  #origin: Origin | undefined;
  #latest: Latest | undefined;
  #firstDestination: string | undefined;

  constructor(config: AwsEmfConfig, dimensions: Dimensions, defaultStream: string) {
    this.#config = config;
    this.#dimensions = dimensions;
    this.#defaultStream = defaultStream;
  }

  originOf(resource: Attributes, scope: Scope): Origin {
    const { namespace, log_group_name: group, log_stream_name, otel_lib = scope.name } = this.#config;
    const destinationOf = destinationsOf(resource, {
      namespace,
      group,
      stream: log_stream_name || this.#defaultStream,
    });
    return { resource, scope, library: otel_lib === "" ? undefined : this.#tag(OTEL_LIB, otel_lib), destinationOf };
  }

  /** A label that is named like the metric gets another key, for this metric alone. */
  place(origin: Origin, attributes: Attributes, metricKey: string, quantile?: number): Group {
    if (quantile !== undefined) return this.#find(origin, attributes, metricKey, this.#tag("quantile", `${quantile}`));
    if (origin !== this.#origin) this.#known = new Map();
    this.#origin = origin;
    const group = this.#known.get(attributes) ?? this.#find(origin, attributes);
    this.#known.set(attributes, group);
    return group.shape.keys.has(metricKey) ? this.#find(origin, attributes, metricKey) : group;
  }

  /**
   * A group for one point, which is not kept. Undefined for any destination but the first, since a request has only
   * one, and the events of each must stay together.
   */
  alone(origin: Origin, attributes: Attributes, metricKey: string): Group | undefined {
    const destination = origin.destinationOf(attributes);
    if (destination.key !== (this.#firstDestination ?? destination.key)) return undefined;
    const group = this.#make(origin, attributes, destination);
    return group.shape.keys.has(metricKey) ? undefined : group;
  }

  /** Hands out the groups, one destination after another, and starts afresh. */
  *drain(): Iterable<Group> {
    const destinations = this.#families;
    this.#families = new Map();
    this.#known = new Map();
    this.#latest = undefined;
    this.#firstDestination = undefined;
    for (const families of destinations.values()) {
      for (const { groups } of families.values()) yield* groups.values();
    }
  }

  #find(origin: Origin, attributes: Attributes, avoidedKey?: string, added?: Tag): Group {
    const made = this.#make(origin, attributes, origin.destinationOf(attributes), avoidedKey, added);
    const { resolution, verdicts, labelsJson } = made;
    const { groups } = (this.#latest as Latest).family;
    // The usual key is the text that the group keeps anyway.
    const key = resolution === 60 && verdicts === "" ? labelsJson : `${resolution}:${verdicts}:${labelsJson}`;
    const group = groups.get(key) ?? made;
    groups.set(key, group);
    return group;
  }

  /** Its family is `#latest`'s afterwards. */
  #make(origin: Origin, own: Attributes, destination: Destination, avoidedKey?: string, added?: Tag): Group {
    const attributes = withResourceAttributes(own, origin.resource, this.#config.resource_to_telemetry_conversion);
    const tags: Tag[] = origin.library === undefined ? [] : [origin.library];
    if (added !== undefined) tags.push(added);
    let resolution = 60;
    for (const name of sortedKeys(attributes)) {
      if (name !== RESOLUTION_ATTRIBUTE) tags.push(this.#tagAt(tags.length, name, attributeText(attributes[name])));
      else if (Number(attributes[name]) === 1) resolution = 1;
    }
    const { shape } = this.#familyOf(destination, tags, avoidedKey);
    const verdicts = this.#dimensions.verdictsOnTags(tags);
    const labelsJson = tags.map(({ valueJson }, i) => `${shape.labels[i].keyJson}:${valueJson}`).join();
    const labelHashes = tags.map(({ valueJson }, i) => hashText(valueJson, shape.labels[i].keyHash));
    return { destination, shape, labelsJson, labelHashes, verdicts, resolution, entries: [] };
  }

  #familyOf(destination: Destination, tags: readonly Tag[], avoidedKey: string | undefined): Family {
    const latest = this.#latest;
    const isLike = latest?.destination === destination && latest.avoidedKey === avoidedKey;
    if (isLike && haveSameShape(latest.tags, tags)) return latest.family;
    const families = this.#families.get(destination.key) ?? new Map<string, Family>();
    this.#families.set(destination.key, families);
    this.#firstDestination ??= destination.key;
    const key = shapeKey(tags) + (avoidedKey === undefined ? "" : `/${avoidedKey}`);
    let family = families.get(key);
    if (family === undefined) {
      const { version, metric_declarations } = this.#config;
      const maxDimensions = metric_declarations.length > 0 ? Number.POSITIVE_INFINITY : MAX_DIMENSIONS;
      const shape = toShape(tags, RESERVED_KEYS[version].concat(avoidedKey ?? []), maxDimensions);
      family = { shape, groups: new Map() };
      families.set(key, family);
    }
    this.#latest = { tags, destination, avoidedKey, family };
    return family;
  }

  #tagAt(index: number, name: string, text: string): Tag {
    const tag = this.#latest?.tags[index];
    return tag?.name === name && tag.text === text ? tag : this.#tag(name, text);
  }

  #tag(name: string, text: string): Tag {
    return toTag(name, text, this.#config.parse_json_encoded_attr_values.includes(name));
  }
}

/** The receiver's keys are in order already, and `sort` allocates several hundred bytes even for those. */
function sortedKeys(attributes: Attributes): string[] {
  const keys = Object.keys(attributes);
  for (let i = 1; i < keys.length; i++) if (keys[i - 1] > keys[i]) return keys.sort();
  return keys;
}
