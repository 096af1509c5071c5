/** Writes the values of metrics that share their labels as documents in the embedded metric format. */
import type { DataPointType } from "../../model/metrics.ts";
import type { Destination } from "./destination.ts";
import type { DimensionSet, Dimensions, Verdicts } from "./dimensions.ts";
import type { Distribution } from "./distributions.ts";
import type { Shape } from "./labels.ts";
import { EVENT_SPLIT_BYTES, inRange, MAX_METRICS_PER_EVENT, MAX_VALUES } from "./limits.ts";

export type Version = "0" | "1";

/** The root keys that the format takes for itself. Version 1 works without `Version`, so that key yields to a user's. */
export const RESERVED_KEYS: Readonly<Record<Version, readonly string[]>> = {
  0: ["_aws", "CloudWatchMetrics", "Timestamp", "Version"],
  1: ["_aws"],
};

/** A metric as documents name and declare it. */
export interface Definition {
  readonly key: string;
  readonly keyJson: string;
  readonly keyHash: number;
  readonly isRepaired: boolean;
  readonly unit: string | undefined;
  /** Its entry in a directive's `Metrics`, up to the value of `StorageResolution`. */
  readonly declarationStart: string;
  readonly type: DataPointType;
  readonly verdicts: Verdicts;
}

export interface Entry {
  readonly definition: Definition;
  readonly timeMs: number;
  readonly value: number | Distribution;
  /** Whether the value is an increment, which may be added to another. */
  readonly adds: boolean;
  /** 1 for the first entry of a point and 0 for its others, so that each point is counted once. */
  readonly points: number;
}

/** The entries that have the same destination and labels. */
export interface Group {
  readonly destination: Destination;
  readonly shape: Shape;
  /** The labels as JSON members. */
  readonly labelsJson: string;
  /** A hash of each label's key and value. */
  readonly labelHashes: readonly number[];
  readonly verdicts: Verdicts;
  readonly resolution: number;
  entries: Entry[];
}

export interface LogEvent {
  readonly destination: Destination;
  readonly timeMs: number;
  readonly message: string;
  readonly bytes: number;
  readonly points: number;
}

/** Is shown each billed metric that a document publishes. */
export interface BilledMetrics {
  add(group: Group, definition: Definition, sets: readonly DimensionSet[]): void;
}

/** One metric's member of one document. */
interface Field {
  readonly first: Entry;
  readonly values: (number | Distribution)[];
  points: number;
}

/** The metrics of a document that have the same dimension sets. Both are JSON without the outer brackets. */
interface Directive {
  readonly sets: string;
  metrics: string;
}

/** A document that is being filled. Its texts grow by `+`, which copies nothing until the message is read. */
interface Draft {
  readonly timeMs: number;
  directives: Directive[];
  members: string;
  fields: number;
  bytes: number;
  points: number;
  usesVersionKey: boolean;
}

/** More than the fixed text of a document, and than that of a directive. */
const FRAME_BYTES = 100;

export class DocumentWriter {
  readonly #version: Version;
  readonly #dimensions: Dimensions;

  constructor(version: Version, dimensions: Dimensions) {
    this.#version = version;
    this.#dimensions = dimensions;
  }

  /** Adds the group's documents to `events`. Entries of one millisecond and one type share one, within the limits. */
  write(group: Group, billed: BilledMetrics, events: LogEvent[]): void {
    const { entries } = group;
    if (entries.length === 1) {
      this.#writeLayer(group, [toField(entries[0])], billed, events);
      return;
    }
    entries.sort(order);
    for (let start = 0, end = 1; start < entries.length; start = end++) {
      while (end < entries.length && order(entries[start], entries[end]) === 0) end++;
      for (const fields of toLayers(entries.slice(start, end))) this.#writeLayer(group, fields, billed, events);
    }
  }

  #writeLayer(group: Group, fields: readonly Field[], billed: BilledMetrics, events: LogEvent[]): void {
    const directiveFrame = FRAME_BYTES + group.destination.namespaceJson.length;
    let draft = newDraft(group, fields[0].first.timeMs);
    for (const { first, values, points } of fields) {
      const { definition } = first;
      const { json, sets } = this.#dimensions.choose(group.shape, definition.verdicts, group.verdicts);
      billed.add(group, definition, sets);
      const member = `${definition.keyJson}:${JSON.stringify(values.length === 1 ? values[0] : values)}`;
      const metric = `${definition.declarationStart}${group.resolution}}`;
      const fieldBytes = member.length + metric.length + 2;
      let directive = directiveOf(draft, json);
      const bytes = draft.bytes + fieldBytes + (directive ? 0 : directiveFrame + json.length);
      if (draft.fields === MAX_METRICS_PER_EVENT || (draft.fields > 0 && bytes > EVENT_SPLIT_BYTES)) {
        events.push(this.#toEvent(group, draft));
        draft = newDraft(group, draft.timeMs);
        directive = undefined;
      }
      draft.bytes += fieldBytes + (directive ? 0 : directiveFrame + json.length);
      draft.points += points;
      draft.usesVersionKey ||= definition.key === "Version";
      draft.members += draft.fields++ === 0 ? member : `,${member}`;
      if (directive !== undefined) directive.metrics += `,${metric}`;
      else if (json !== "") draft.directives = draft.directives.concat({ sets: json, metrics: metric });
    }
    events.push(this.#toEvent(group, draft));
  }

  /** The values come last, because Logs Insights indexes only the first 200 fields. */
  #toEvent({ labelsJson, destination }: Group, draft: Draft): LogEvent {
    const { timeMs, points } = draft;
    let directives = "";
    for (const { sets, metrics } of draft.directives) {
      if (directives !== "") directives += ",";
      directives += `{"Namespace":${destination.namespaceJson},"Dimensions":[${sets}],"Metrics":[${metrics}]}`;
    }
    let metadata = "";
    if (directives !== "") {
      const list = `"CloudWatchMetrics":[${directives}],`;
      if (!draft.usesVersionKey) metadata = `"Version":"${this.#version}",`;
      metadata += this.#version === "0" ? list : `"_aws":{${list}"Timestamp":${timeMs}},`;
    }
    if (this.#version === "0") metadata += `"Timestamp":"${timeMs}",`;
    const message = `{${labelsJson}${labelsJson && ","}${metadata}${draft.members}}`;
    return { destination, timeMs, message, bytes: Buffer.byteLength(message), points };
  }
}

function order(a: Entry, b: Entry): number {
  return a.timeMs - b.timeMs || a.definition.type - b.definition.type;
}

/** A name occurs once in a document, so what cannot join the name's latest field goes into the next layer. */
function toLayers(entries: readonly Entry[]): Field[][] {
  const layers: Field[][] = [];
  const latest = new Map<string, { readonly field: Field; readonly layer: number }>();
  for (const entry of entries) {
    const before = latest.get(entry.definition.key);
    if (before !== undefined && join(before.field, entry)) continue;
    const layer = before === undefined ? 0 : before.layer + 1;
    const field = toField(entry);
    layers[layer] ??= [];
    layers[layer].push(field);
    latest.set(entry.definition.key, { field, layer });
  }
  return layers;
}

function toField(entry: Entry): Field {
  return { first: entry, values: [entry.value], points: entry.points };
}

/** Increments are added, and other numbers are listed. */
function join(field: Field, { definition, value, adds, points }: Entry): boolean {
  const { first, values } = field;
  const [head] = values;
  if (typeof value !== "number" || typeof head !== "number") return false;
  if (first.adds !== adds || first.definition.unit !== definition.unit) return false;
  if (first.definition.verdicts !== definition.verdicts) return false;
  if (adds && inRange(head + value)) values[0] = head + value;
  else if (values.length < MAX_VALUES) values.push(value);
  else return false;
  field.points += points;
  return true;
}

function directiveOf({ directives }: Draft, sets: string): Directive | undefined {
  for (const directive of directives) if (directive.sets === sets) return directive;
  return undefined;
}

function newDraft({ shape, labelsJson }: Group, timeMs: number): Draft {
  const bytes = FRAME_BYTES + Buffer.byteLength(labelsJson);
  return {
    timeMs,
    directives: [],
    members: "",
    fields: 0,
    bytes,
    points: 0,
    usesVersionKey: shape.keys.has("Version"),
  };
}
