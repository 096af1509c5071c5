/** Runs one line through the real parser, mapper and aggregator, on this thread, and tells what each made of it. */
import type { Explanation, Locate } from "../../model/component.ts";
import type { Batch, Scope } from "../../model/metrics.ts";
import { toHrTime } from "../../model/time.ts";
import { Accounts, isOnPurpose, REASONS, type Reason } from "../accounts.ts";
import { type Aggregation, Kind } from "../worker/aggregate/profile.ts";
import { Ingest } from "../worker/ingest/ingest.ts";
import { LineRecorder } from "../worker/ingest/line-recorder.ts";
import { Senders } from "../worker/ingest/senders.ts";
import type { IngestSettings } from "../worker/ingest/settings.ts";
import { type Mapped, Mapper } from "../worker/mapping/mapper.ts";
import type { Rule } from "../worker/mapping/rules.ts";
import { attributesOfOrigin } from "../worker/origin/origin-text.ts";
import { LineParser } from "../worker/parse/line.ts";
import type { Origin, ParsedLine, Sample, SampleType } from "../worker/parse/parsed-line.ts";
import { SKIPS } from "../worker/parse/reasons.ts";
import { expandPrefix, sharedPrefixLength } from "../worker/parse/tallier.ts";
import { MAX_PACKET_BYTES, type Sender } from "../worker/transport/listen.ts";
import { BatchBuilder } from "./emit/batch-builder.ts";
import { Directory } from "./emit/directory.ts";

const LABEL_WIDTH = 10;
const SENDER: Sender = { address: () => "127.0.0.1", ip: () => "127.0.0.1" };

const KIND_WORDS: Readonly<Record<Kind, string>> = {
  [Kind.COUNTER]: "a sum",
  [Kind.GAUGE]: "a last value",
  [Kind.SET]: "a count of distinct members",
  [Kind.SAMPLES]: "one gauge point for each sample",
  [Kind.SUMMARY]: "a summary",
  [Kind.EXPONENTIAL]: "an exponential histogram",
  [Kind.EXPLICIT]: "a histogram with explicit buckets",
  [Kind.TEXT_COUNTS]: "a count for each text",
  [Kind.UPDOWN]: "a running total that may fall",
  [Kind.AGGREGATES]: "a metric for each chosen statistic",
};

type Step = readonly [label: string, text: string];

function describePairs(pairs: readonly (readonly [string, unknown])[]): string {
  return pairs.map(([key, value]) => `${key}=${JSON.stringify(value)}`).join(", ");
}

function describeSample({ type, value, text, rate, signed }: Sample, relativeGauges: boolean): string {
  const quoted = JSON.stringify(text);
  const what = type === "set" ? `member ${quoted}` : type === "text_count" ? `${value} of ${quoted}` : value;
  const change = type === "gauge" && signed && relativeGauges ? ", added to its last value (0 here)" : "";
  return `${type.replace("_", " ")} ${what}${change}${rate === 1 ? "" : ` at sample rate ${rate}`}`;
}

export function describeRule({ match, origin }: Rule, locate?: Locate): string {
  return `${match} (${typeof origin === "string" ? origin : (locate?.(origin) ?? origin.join("."))})`;
}

export function describeAggregation(type: Mapped["type"], aggregation: Aggregation): string {
  if (type === "cumulative") return "a sum of the rises between readings, of which the first is the baseline";
  if (aggregation.kind === Kind.GAUGE && aggregation.value) return `the interval's ${aggregation.value} value`;
  return KIND_WORDS[aggregation.kind];
}

/** The container id is shown among the tags, or with the resource. */
function describeOrigin({ containerId, ...rest }: Origin): string {
  const pairs = Object.entries(rest).filter(([, value]) => value !== "");
  return describePairs(pairs.map(([key, value]) => [key.replace(/[A-Z]/g, "_$&").toLowerCase(), value]));
}

function describeSeries({ name, type, unit, attributes, profile: { aggregation }, toSeconds, scale }: Mapped): string {
  const pairs = describePairs(Object.entries(JSON.parse(attributes)));
  const conversion = `${toSeconds ? ", in seconds" : ""}${scale === 1 ? "" : `, times ${scale}`}`;
  const what = describeAggregation(type, aggregation);
  return `${name}${pairs && `{${pairs}}`} as ${what}${conversion}${unit === "" || toSeconds ? "" : `, with the unit ${unit}`}`;
}

function describeParsing(line: ParsedLine, { relativeGauges }: IngestSettings): Step[] {
  const steps: Step[] = [["name", line.name]];
  if (line.unit !== "") steps.push(["unit", line.unit]);
  if (line.tags.length > 0) steps.push(["tags", describePairs(line.tags)]);
  if (line.timestamp !== 0) steps.push(["time", new Date(line.timestamp * 1000).toISOString()]);
  const origin = line.origin && describeOrigin(line.origin);
  if (origin) steps.push(["origin", origin]);
  const repairs = line.repairs.filter((repair) => !(repair in SKIPS));
  if (repairs.length > 0) steps.push(["repaired", repairs.join(", ")]);
  for (const [kind, text] of line.skipped) steps.push(["skipped", `${JSON.stringify(text)} (${kind}: ${SKIPS[kind]})`]);
  return [...steps, ...line.samples.map((sample): Step => ["sample", describeSample(sample, relativeGauges)])];
}

function describeMapping(line: ParsedLine, type: SampleType, settings: IngestSettings, locate?: Locate): Step[] {
  const mapper = new Mapper(settings);
  const mapped = mapper.map(line, type, "");
  if (mapped === "type_disabled") return [];
  const steps: Step[] = [];
  const rule = mapper.match(line.name, type)?.rule;
  if (rule !== undefined) steps.push(["rule", describeRule(rule, locate)]);
  else if (settings.ruleSet.rules.length > 0 || settings.unmapped !== "keep") {
    steps.push(["rule", `none matches (unmapped: ${settings.unmapped})`]);
  }
  return mapped === "dropped_by_rule" ? steps : [...steps, ["series", describeSeries(mapped)]];
}

/** A `^hh` line that cannot be expanded is left empty, as it is in a datagram. */
function expandedLines(text: string): Buffer[] {
  const nothing = Buffer.alloc(0);
  const lines: Buffer[] = [];
  for (const line of text.split("\n").map((raw) => Buffer.from(raw))) {
    const shared = sharedPrefixLength(line, 0, line.length);
    lines.push(shared === -1 ? line : (expandPrefix(line, shared, lines.at(-1) ?? nothing) ?? nothing));
  }
  return lines;
}

function describeLines(text: string, settings: IngestSettings, locate?: Locate): Step[] {
  const parser = new LineParser(settings);
  const senders = new Senders(settings);
  return expandedLines(text)
    .filter((raw) => raw.length <= settings.maxLineLength)
    .flatMap((raw) => parser.parse(raw.toString()) ?? [])
    .filter(({ samples }) => samples.length > 0)
    .flatMap((line) => {
      const resource = describePairs(Object.entries(attributesOfOrigin(senders.take(line, SENDER, undefined))));
      const types = [...new Set(line.samples.map(({ type }) => type))];
      return [
        ...describeParsing(line, settings),
        ...(senders.detector && resource ? [["resource", resource] as const] : []),
        ...types.flatMap((type) => describeMapping(line, type, settings, locate)),
      ];
    });
}

function flush(ingest: Ingest, intervalMs: number, scope: Scope): Batch {
  const directory = new Directory();
  directory.setInterval(intervalMs);
  const builder = new BatchBuilder(directory);
  const now = Date.now();
  const chunks = ingest.flush(now);
  for (let more = true; more; ) {
    const { value: chunk, done } = chunks.next();
    builder.add(chunk, toHrTime(now - intervalMs), toHrTime(now));
    more = !done;
  }
  return builder.take(scope, false);
}

/** `text` is taken as one datagram from 127.0.0.1, alone in its interval. */
export function explain(text: string, settings: IngestSettings, scope: Scope, locate?: Locate): Explanation {
  const accounts = new Accounts();
  const ingest = new Ingest(settings, accounts, new LineRecorder(accounts, () => {}), () => false);
  const fits = Buffer.byteLength(text) <= MAX_PACKET_BYTES;
  if (fits) ingest.take(0, ingest.input.write(text), SENDER, true);
  else ingest.reject("line_too_long", Buffer.from(text), SENDER);

  const steps = fits ? describeLines(text, settings, locate) : [];
  const reasons = (Object.keys(REASONS) as Reason[]).filter((reason) => accounts.get(`rejected.${reason}`) > 0);
  for (const reason of reasons)
    steps.push([isOnPurpose(reason) ? "dropped" : "rejected", `${reason}: ${REASONS[reason]}`]);
  if (steps.length === 0) steps.push(["dropped", "the line holds no sample"]);
  return {
    steps: steps.map(([label, step]) => label.padEnd(LABEL_WIDTH) + step),
    batch: flush(ingest, settings.intervalMs, scope),
    rejected: !reasons.every(isOnPurpose),
  };
}
