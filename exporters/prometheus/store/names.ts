/** Metric and label names, by the rules of OpenTelemetry's Prometheus compatibility specification. */
import type { MetricDescriptor } from "../../../model/metrics.ts";

export type FamilyKind = "counter" | "gauge" | "summary" | "histogram" | "exponential";

/** The schemes of a scrape's `escaping` parameter. */
export const ESCAPINGS = ["underscores", "dots", "values"] as const;
export type Escaping = (typeof ESCAPINGS)[number];

export interface NameRules {
  readonly namespace: string;
  /** Add the unit, and `_total` to counters. */
  readonly suffixes: boolean;
  /** `legacy` translates names. `utf8` keeps them; the rest are that spelling for scrapers that cannot read it. */
  readonly charset: "legacy" | "utf8" | Escaping;
  /** Remote write's stricter label names: no run of underscores, and none in front. */
  readonly strictUnderscores: boolean;
}

const words = (table: Record<string, string>): ReadonlyMap<string, string> => new Map(Object.entries(table));

const UNIT_WORDS = words({
  d: "days",
  h: "hours",
  min: "minutes",
  s: "seconds",
  ms: "milliseconds",
  us: "microseconds",
  ns: "nanoseconds",
  By: "bytes",
  KiBy: "kibibytes",
  MiBy: "mebibytes",
  GiBy: "gibibytes",
  // The Collector's spelling, which existing dashboards query.
  TiBy: "tibibytes",
  KBy: "kilobytes",
  MBy: "megabytes",
  GBy: "gigabytes",
  TBy: "terabytes",
  m: "meters",
  V: "volts",
  A: "amperes",
  J: "joules",
  W: "watts",
  g: "grams",
  Cel: "celsius",
  Hz: "hertz",
  "%": "percent",
  1: "",
});
const PER_WORDS = words({ s: "second", m: "minute", h: "hour", d: "day", w: "week", mo: "month", y: "year" });

export const isLegacyMetricName = (name: string): boolean => /^[a-zA-Z_:][a-zA-Z0-9_:]*$/.test(name);
export const isLegacyLabelName = (name: string): boolean => /^[a-zA-Z_][a-zA-Z0-9_]*$/.test(name);

const tokensOf = (text: string): string[] => text.split(/[^a-zA-Z0-9:]+/).filter(Boolean);
const guardDigit = (name: string): string => (/^\d/.test(name) ? `_${name}` : name);
const escapeEach = (name: string): string => guardDigit(name.replace(/[^a-zA-Z0-9_:]/gu, "_"));
const escapeRuns = (name: string): string =>
  name
    .split(/[^a-zA-Z0-9_:]+/)
    .filter(Boolean)
    .join("_");

/** As Prometheus' Go client does it, which leaves a name alone if it is valid as it is. `invalid` includes `_`. */
function escapeReversibly(name: string, scheme: "dots" | "values", invalid: RegExp): string {
  if (scheme === "dots") return name.replace(invalid, (char) => (char === "." ? "_dot_" : "__"));
  return `U__${name.replace(invalid, (char) => (char === "_" ? "__" : `_${char.codePointAt(0)?.toString(16)}_`))}`;
}

function unitWords(unit: string): string[] {
  const [main, per = ""] = unit.split("/", 2).map((part) => (/[{}]/.test(part) ? "" : part.trim()));
  const perWord = per === "" ? "" : `per_${PER_WORDS.get(per) ?? per}`;
  return [UNIT_WORDS.get(main) ?? main, perWord].filter(Boolean);
}

function typeWord(unit: string, kind: FamilyKind): string | undefined {
  if (kind === "counter") return "total";
  return kind === "gauge" && unit === "1" ? "ratio" : undefined;
}

function translatedName({ name, unit }: MetricDescriptor, kind: FamilyKind): string {
  const tokens = tokensOf(name);
  if (tokens.length === 0) return "";
  const units = unitWords(unit).map((word) => tokensOf(word).join("_"));
  const all = [...tokens, ...units.filter((word) => word !== "" && !tokens.includes(word))];
  const last = typeWord(unit, kind);
  return (last === undefined ? all : [...all.filter((token) => token !== last), last]).join("_");
}

function suffixedName({ name, unit }: MetricDescriptor, kind: FamilyKind): string {
  const suffixes = [...unitWords(unit), typeWord(unit, kind)].filter((word) => word !== undefined);
  const endsIn = (text: string, word: string): boolean => text.length > word.length + 1 && text.endsWith(`_${word}`);
  const stem = suffixes.reduceRight(
    (text, word) => (endsIn(text, word) ? text.slice(0, -word.length - 1) : text),
    name,
  );
  return [stem, ...suffixes.filter((word, i) => i > 0 || word === "total" || !stem.endsWith(word))].join("_");
}

function ownName(descriptor: MetricDescriptor, kind: FamilyKind, rules: NameRules): string {
  if (descriptor.statsd?.finalName) return descriptor.name;
  if (rules.charset !== "legacy") return rules.suffixes ? suffixedName(descriptor, kind) : descriptor.name;
  return rules.suffixes ? translatedName(descriptor, kind) : escapeRuns(descriptor.name);
}

/** Undefined when nothing of the name is left, since all such metrics would be added up under one suffix. */
export function metricName(descriptor: MetricDescriptor, kind: FamilyKind, rules: NameRules): string | undefined {
  const own = ownName(descriptor, kind, rules);
  if (own === "" || descriptor.name === "") return undefined;
  const name = rules.namespace === "" ? own : `${rules.namespace}_${own}`;
  const { charset } = rules;
  if (charset === "utf8") return name.toWellFormed();
  if ((charset !== "dots" && charset !== "values") || isLegacyMetricName(name)) return escapeEach(name);
  return escapeReversibly(name.toWellFormed(), charset, /^\d|[^a-zA-Z0-9:]/gu);
}

/** Never empty, and never starting with the `__` that Prometheus keeps for itself. */
export function labelName(key: string, { charset, strictUnderscores }: NameRules): string {
  if (/^[a-zA-Z](?:_?[a-zA-Z0-9])*$/.test(key)) return key;
  let name = key.toWellFormed();
  if (charset === "dots" || charset === "values") {
    if (name !== "" && !isLegacyLabelName(name)) name = escapeReversibly(name, charset, /^\d|[^a-zA-Z0-9]/gu);
  } else if (charset !== "utf8") name = name.replace(strictUnderscores ? /[^a-zA-Z0-9]+/g : /[^a-zA-Z0-9]/gu, "_");
  if (name === "" || (charset !== "utf8" && /^\d/.test(name))) return `key_${name}`;
  return name.startsWith(strictUnderscores ? "_" : "__") ? `key${name}` : name;
}
