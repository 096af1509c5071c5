/** What a case's exporter is, and how its output becomes lines of text that are equal exactly for equal points. */
import { join } from "node:path";
import { SCOPE } from "../../support/batches.ts";
import { freePort } from "../../support/net.ts";
import { readOtlpFile } from "../../support/otlp.ts";

/** Adding the same doubles in another order changes their last digits. */
const rounded = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(12)));

function pairs(attributes) {
  const shown = (value) => (typeof value === "string" ? value : `(${JSON.stringify(value)})`);
  return Object.entries(attributes)
    .map(([key, value]) => `${key}=${shown(value)}`)
    .sort()
    .join(",");
}

function totals({ count, sum, min, max }) {
  return `count=${count} sum=${rounded(sum)}${min === undefined ? "" : ` min=${rounded(min)} max=${rounded(max)}`}`;
}

/** Each bucket that has samples, as index:count. */
function side(sign, { offset, bucketCounts }) {
  const filled = bucketCounts.flatMap((count, i) => (count === 0 ? [] : [`${offset + i}:${count}`]));
  return filled.length === 0 ? "" : ` ${sign}[${filled}]`;
}

const number = (point) => `${point.isInt ? "int " : ""}${rounded(point.value)}`;

const VALUES = {
  gauge: number,
  sum: number,
  histogram: (p) => `${totals(p)} bounds=[${p.bounds.map(rounded)}] counts=[${p.bucketCounts}]`,
  exponentialHistogram: (p) =>
    `${totals(p)} scale=${p.scale} zeros=${p.zeroCount}${side("+", p.positive)}${side("-", p.negative)}`,
  summary: (p) => `${totals(p)} ${p.quantiles.map((q) => `q${rounded(q.quantile)}=${rounded(q.value)}`).join(" ")}`,
};

/** Empty for a point that covers just the first round, or for a gauge taken within it. */
function when({ type, startTimeNs, timeNs }, intervals) {
  const seconds = (ns) => `T${ns / 1_000_000_000n}`;
  const round = intervals.findIndex(({ startNs, endNs }) =>
    type === "gauge" ? startNs <= timeNs && timeNs <= endNs : timeNs === endNs,
  );
  const since = intervals.findIndex(({ startNs }) => startNs === startTimeNs);
  const end = round < 0 ? ` at ${seconds(timeNs)}` : round > 0 ? ` in round ${round + 1}` : "";
  if (type === "gauge" ? startTimeNs === 0n : since >= 0 && since === round) return end;
  return `${end} since ${since < 0 ? seconds(startTimeNs) : `round ${since + 1}`}`;
}

function describePoint(point, intervals) {
  const { resource, scope, name, attributes, unit, description, type, temporality, monotonic } = point;
  const words = [
    pairs(resource) && `[${pairs(resource)}]`,
    scope.name !== SCOPE.name && `scope=${scope.name}`,
    pairs(attributes) ? `${name}{${pairs(attributes)}}` : name,
    unit && `unit=${unit}`,
    description && `description=${description}`,
    temporality === "cumulative" && temporality,
    monotonic && "monotonic",
    type,
    VALUES[type](point),
  ];
  return words.filter(Boolean).join(" ") + when(point, intervals);
}

const pointsFile = ({ dir, id }) => join(dir, `${id}.json`);

export const otlpFile = {
  type: "file",
  configure: (slot) => ({ path: pointsFile(slot), flush_interval: "100ms" }),
  read: (slot, intervals) => readOtlpFile(pointsFile(slot)).map((point) => describePoint(point, intervals)),
};

/** A sample with its labels sorted. Prometheus takes an empty label for none, and the scope's version is the build's. */
function describeSample(line) {
  const [, name, labelText = "", value, timestamp] = line.match(/^([^{ ]+)(?:\{(.*)\})? (\S+)( \d+)?$/);
  const labels = (labelText.match(/\w+="(?:[^"\\]|\\.)*"/g) ?? [])
    .filter((label) => !/^\w+=""$|^otel_scope_version=/.test(label))
    .map((label) => (label === `otel_scope_name="${SCOPE.name}"` ? "scope" : label))
    .sort();
  return `${name}{${labels}} ${rounded(Number(value))}${timestamp ? " with a timestamp" : ""}`;
}

export const prometheusText = {
  type: "prometheus",
  readsWhileRunning: true,
  configure: async (slot) => ({ endpoint: Object.assign(slot, { scraped: `127.0.0.1:${await freePort()}` }).scraped }),
  async read({ scraped }) {
    const text = await (await fetch(`http://${scraped}/metrics`)).text();
    return text
      .split("\n")
      .filter((line) => line !== "" && !/^# HELP \S+ ?$/.test(line))
      .map((line) => (line.startsWith("#") ? line : describeSample(line)));
  },
};
