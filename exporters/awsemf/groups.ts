/** Sorts points into groups that can share a document: those with the same destination and labels. */
import { attributeText, sortedEntries } from "../../pipeline/attributes.ts";
import type { Attributes, Scope } from "../../pipeline/model.ts";
import { withResourceAttributes } from "../shared/resource-attributes.ts";
import type { AwsEmfConfig } from "./config.ts";
import { type Destination, destinationsOf } from "./destination.ts";
import { type Group, RESERVED_KEYS } from "./documents.ts";
import { OTEL_LIB, type Repair, type Tag, toLabels } from "./labels.ts";
import { MAX_DIMENSIONS } from "./limits.ts";

const RESOLUTION_ATTRIBUTE = "aws.emf.storage_resolution";

/** A group, and what had to be changed in the attributes that lead to it. */
export interface Placement {
  readonly group: Group;
  readonly repairs: ReadonlySet<Repair>;
}

/** What the points of one scope of one resource share. */
export interface Origin {
  readonly resource: Attributes;
  readonly scope: Scope;
  readonly destinationOf: (point: Attributes) => Destination;
}

export class Groups {
  readonly #config: AwsEmfConfig;
  readonly #defaultStream: string;
  readonly #groups = new Map<string, Group>();
  readonly #placements = new Map<Attributes, Placement>();
  #origin: Origin | undefined;

  constructor(config: AwsEmfConfig, defaultStream: string) {
    this.#config = config;
    this.#defaultStream = defaultStream;
  }

  originOf(resource: Attributes, scope: Scope): Origin {
    const { namespace, log_group_name: group, log_stream_name } = this.#config;
    const stream = log_stream_name || this.#defaultStream;
    return { resource, scope, destinationOf: destinationsOf(resource, { namespace, group, stream }) };
  }

  /** A label that is named like the metric gets another key, for this metric alone. */
  place(origin: Origin, attributes: Attributes, metricKey: string, quantile?: number): Placement {
    if (quantile !== undefined) return this.#build(origin, attributes, [metricKey], [["quantile", String(quantile)]]);
    if (origin !== this.#origin) this.#placements.clear();
    this.#origin = origin;
    const placement = this.#placements.get(attributes) ?? this.#build(origin, attributes, [], []);
    this.#placements.set(attributes, placement);
    const clashes = placement.group.labels.some(({ key }) => key === metricKey);
    return clashes ? this.#build(origin, attributes, [metricKey], []) : placement;
  }

  /** Hands out the groups and starts afresh. */
  drain(): Group[] {
    const groups = [...this.#groups.values()];
    this.#groups.clear();
    this.#placements.clear();
    return groups;
  }

  #build(origin: Origin, own: Attributes, avoided: readonly string[], added: readonly Tag[]): Placement {
    const config = this.#config;
    const library = config.otel_lib ?? origin.scope.name;
    const tags: Tag[] = library === "" ? [...added] : [[OTEL_LIB, library], ...added];
    const attributes = withResourceAttributes(own, origin.resource, config.resource_to_telemetry_conversion);
    let resolution = 60;
    for (const [name, value] of sortedEntries(attributes)) {
      if (name !== RESOLUTION_ATTRIBUTE) tags.push([name, attributeText(value)]);
      else if (Number(value) === 1) resolution = 1;
    }

    const repairs = new Set<Repair>();
    const reserved = [...RESERVED_KEYS[config.version], ...avoided];
    const labels = toLabels(tags, { reserved, embedded: config.parse_json_encoded_attr_values }, repairs);
    if (
      config.metric_declarations.length === 0 &&
      labels.filter((label) => label.isDimension).length > MAX_DIMENSIONS
    ) {
      repairs.add("too_many_dimensions");
    }

    const destination = origin.destinationOf(own);
    const labelsJson = labels.map(({ keyJson, valueJson }) => `${keyJson}:${valueJson},`).join("");
    // Repaired labels can be written like others that the declarations tell apart from them.
    const original = repairs.size > 0 ? JSON.stringify(tags) : "";
    const id = [destination.group, destination.stream, destination.namespaceJson, resolution, labelsJson, original];
    const key = id.join(":");
    const group = this.#groups.get(key) ?? { destination, labels, labelsJson, resolution, entries: [] };
    this.#groups.set(key, group);
    return { group, repairs };
  }
}
