/** The paths and constants of OTTL that are supported. */
import { getAttribute } from "../../model/attributes.ts";
import {
  type Attributes,
  type AttributeValue,
  DataPointType,
  type MetricDescriptor,
  Temporality,
  ValueType,
} from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { editAttributes } from "../shared/edit.ts";
import { constantOf, type Expression, usesOf } from "./expression.ts";
import { kindOf, type Subject, Uses } from "./subject.ts";
import {
  asBoolean,
  asDouble,
  asInt,
  asMap,
  asString,
  fromAttribute,
  itemOf,
  OttlError,
  toAttribute,
  type Value,
} from "./values.ts";

/** From the outside in. A context can use its own paths and those of the contexts around it. */
export const CONTEXTS = ["resource", "scope", "metric", "datapoint"] as const;
export type OttlContext = (typeof CONTEXTS)[number];

interface Field extends Expression {
  /** Absent where the path cannot be changed. It changes nothing if it throws. */
  set?(subject: Subject, value: Value): void;
  /** For a map: its entry under a key. */
  entry?(key: Expression): Field;
}

export interface Path extends Field {
  /** With its context, and without keys. */
  readonly name: string;
  /** The key into a map, if there is one and it is known at load. */
  readonly key?: string;
}

export const CONSTANTS = new Map<string, Value>([
  ["true", true],
  ["false", false],
  ["nil", undefined],
  ["METRIC_DATA_TYPE_NONE", 0n],
  ["METRIC_DATA_TYPE_GAUGE", 1n],
  ["METRIC_DATA_TYPE_SUM", 2n],
  ["METRIC_DATA_TYPE_HISTOGRAM", 3n],
  ["METRIC_DATA_TYPE_EXPONENTIAL_HISTOGRAM", 4n],
  ["METRIC_DATA_TYPE_SUMMARY", 5n],
  ["AGGREGATION_TEMPORALITY_UNSPECIFIED", 0n],
  ["AGGREGATION_TEMPORALITY_DELTA", 1n],
  ["AGGREGATION_TEMPORALITY_CUMULATIVE", 2n],
]);

const TYPE_NUMBERS = {
  [DataPointType.GAUGE]: 1n,
  [DataPointType.SUM]: 2n,
  [DataPointType.HISTOGRAM]: 3n,
  [DataPointType.EXPONENTIAL_HISTOGRAM]: 4n,
  [DataPointType.SUMMARY]: 5n,
};

function textOf<Part extends "resource" | "scope" | "descriptor">(part: Part, key: keyof Subject[Part]): Field {
  const evaluate = (subject: Subject): string => (subject[part][key] ?? "") as string;
  return {
    uses: Uses[part],
    evaluate,
    set(subject, value) {
      if (asString(value) === evaluate(subject)) return;
      if (part === "descriptor" && key === "name" && value === "")
        throw new OttlError("a metric's name cannot be empty");
      subject[part] = { ...subject[part], [key]: value };
    },
  };
}

function hasTemporality({ kind }: Subject): boolean {
  return kind.dataPointType !== DataPointType.GAUGE && kind.dataPointType !== DataPointType.SUMMARY;
}

const temporality: Field = {
  uses: Uses.kind,
  evaluate(subject) {
    if (!hasTemporality(subject)) return undefined;
    return subject.kind.aggregationTemporality === Temporality.DELTA ? 1n : 2n;
  },
  set(subject, value) {
    if (value !== 1n && value !== 2n) throw new OttlError("the temporality must be delta or cumulative");
    const aggregationTemporality = value === 1n ? Temporality.DELTA : Temporality.CUMULATIVE;
    if (hasTemporality(subject)) subject.kind = kindOf({ ...subject.kind, aggregationTemporality });
  },
};

const isMonotonic: Field = {
  uses: Uses.kind,
  evaluate: ({ kind }) => kind.isMonotonic,
  set(subject, value) {
    if (subject.kind.isMonotonic !== undefined)
      subject.kind = kindOf({ ...subject.kind, isMonotonic: asBoolean(value) });
  },
};

function wholeNumber(value: number): bigint {
  if (!Number.isFinite(value)) throw new OttlError("the value is not finite");
  return BigInt(Math.trunc(value));
}

/** As in the Collector, a number of the other type reads as 0, and a distribution as nil. Setting it sets the type. */
function numberOf(valueType: ValueType): Field {
  const isInt = valueType === ValueType.INT;
  const retyped = memoize((descriptor: MetricDescriptor): MetricDescriptor => ({ ...descriptor, valueType }));
  return {
    uses: Uses.value | Uses.descriptor,
    evaluate({ descriptor, value }) {
      if (typeof value !== "number") return undefined;
      const own = descriptor.valueType === valueType ? value : 0;
      return isInt ? wholeNumber(own) : own;
    },
    set(subject, value) {
      if (typeof subject.value !== "number") throw new OttlError("a histogram or summary has no single value to set");
      subject.value = isInt ? Number(asInt(value)) : asDouble(value);
      if (subject.descriptor.valueType !== valueType) subject.descriptor = retyped(subject.descriptor);
    },
  };
}

function totalOf(read: (totals: { count: number; sum: number }) => Value): Field {
  return { uses: Uses.value, evaluate: ({ value }) => (typeof value === "number" ? undefined : read(value)) };
}

/** The model has no empty attribute, so setting one to nil removes it. */
function attributesOf(
  uses: number,
  read: (of: Subject) => Attributes,
  write: (of: Subject, to: Attributes) => void,
): Field {
  const edit = (subject: Subject, clears: boolean, entries: Iterable<readonly [string, Value]>): void => {
    const edited = editAttributes(read(subject), (attributes: Map<string, AttributeValue>) => {
      if (clears) attributes.clear();
      for (const [key, value] of entries) {
        if (value === undefined) attributes.delete(key);
        else attributes.set(key, toAttribute(value));
      }
    });
    if (edited !== read(subject)) write(subject, edited);
  };
  return {
    uses,
    evaluate: (subject) => new Map(Object.entries(read(subject)).map(([key, value]) => [key, fromAttribute(value)])),
    set: (subject, value) => edit(subject, true, asMap(value ?? new Map())),
    entry: (key) => ({
      uses: uses | key.uses,
      evaluate: (subject) => fromAttribute(getAttribute(read(subject), asString(key.evaluate(subject)))),
      set: (subject, value) => edit(subject, false, [[asString(key.evaluate(subject)), value]]),
    }),
  };
}

const cache: Field = {
  uses: Uses.cache,
  evaluate: (subject) => subject.cache,
  set(subject, value) {
    subject.cache = asMap(value ?? new Map());
  },
  entry: (key) => ({
    uses: Uses.cache | key.uses,
    evaluate: (subject) => subject.cache.get(asString(key.evaluate(subject))),
    set(subject, value) {
      subject.cache = new Map(subject.cache).set(asString(key.evaluate(subject)), value);
    },
  }),
};

export const RESOURCE_ATTRIBUTES = "resource.attributes";
export const POINT_ATTRIBUTES = "datapoint.attributes";

const FIELDS = new Map<string, Field>([
  [
    RESOURCE_ATTRIBUTES,
    attributesOf(
      Uses.resource,
      ({ resource }) => resource.attributes,
      (subject, attributes) => {
        subject.resource = { ...subject.resource, attributes };
      },
    ),
  ],
  ["resource.schema_url", textOf("resource", "schemaUrl")],
  ["scope.name", textOf("scope", "name")],
  ["scope.version", textOf("scope", "version")],
  ["scope.schema_url", textOf("scope", "schemaUrl")],
  ["metric.name", textOf("descriptor", "name")],
  ["metric.description", textOf("descriptor", "description")],
  ["metric.unit", textOf("descriptor", "unit")],
  ["metric.type", { uses: Uses.kind, evaluate: ({ kind }) => TYPE_NUMBERS[kind.dataPointType] }],
  ["metric.aggregation_temporality", temporality],
  ["metric.is_monotonic", isMonotonic],
  [
    POINT_ATTRIBUTES,
    attributesOf(
      Uses.attributes,
      ({ attributes }) => attributes,
      (subject, attributes) => {
        subject.attributes = attributes;
      },
    ),
  ],
  ["datapoint.value_int", numberOf(ValueType.INT)],
  ["datapoint.value_double", numberOf(ValueType.DOUBLE)],
  ["datapoint.count", totalOf(({ count }) => wholeNumber(count))],
  ["datapoint.sum", totalOf(({ sum }) => sum)],
  ...CONTEXTS.map((context): [string, Field] => [`${context}.cache`, cache]),
]);

/** The path with its context in front. Without a context, it must have one already. */
export function qualify(written: string, context: OttlContext | undefined): string {
  const path = written.replace(/^instrumentation_scope\./, "scope.");
  const own = CONTEXTS.findIndex((name) => path.startsWith(`${name}.`));
  if (context === undefined) {
    if (own >= 0) return path;
    throw new OttlError(`the path ${path} needs its context in front, as in metric.name, or a context key`);
  }
  if (own < 0) return `${context}.${path}`;
  if (own <= CONTEXTS.indexOf(context)) return path;
  throw new OttlError(`the ${context} context cannot use ${path}; use the ${CONTEXTS[own]} context`);
}

export function pathOf(name: string, keys: readonly Expression[]): Path {
  const field = FIELDS.get(name);
  if (!field) {
    const siblings = [...FIELDS.keys()].filter((known) => known.startsWith(name.slice(0, name.indexOf(".") + 1)));
    throw new OttlError(`the path ${name} is not supported; use ${siblings.join(", ")}`);
  }
  if (keys.length === 0) return { ...field, name };
  if (!field.entry) throw new OttlError(`the path ${name} is no map, so it takes no key`);
  const [first, ...deeper] = keys;
  const entry = field.entry(first);
  const key = first.uses === 0 ? asString(constantOf(first, "key")) : undefined;
  if (deeper.length === 0) return { ...entry, name, key };
  const evaluate = (subject: Subject): Value =>
    deeper.reduce(
      (value, next) => (value === undefined ? value : itemOf(value, next.evaluate(subject))),
      entry.evaluate(subject),
    );
  return { name, key, uses: usesOf([entry, ...deeper]), evaluate };
}
