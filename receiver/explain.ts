/** Runs one line through the real parser, mapper and aggregator, on this thread, and tells what each made of it. */
import type { Batch, Scope } from "../pipeline/model.ts";
import { toHrTime } from "../pipeline/time.ts";
import { Accounts, REASONS, type Reason } from "./accounts.ts";
import { Kind } from "./aggregate/profile.ts";
import { BatchBuilder } from "./emit/batch-builder.ts";
import { Directory } from "./emit/directory.ts";
import { Ingest, type IngestSettings } from "./ingest/ingest.ts";
import { Witness } from "./ingest/witness.ts";
import { Mapper } from "./mapping/mapper.ts";
import { LineParser } from "./parse/line.ts";
import type { ParsedLine, Sample } from "./parse/parsed-line.ts";
import { MAX_PACKET_BYTES, type Sender } from "./transport/listen.ts";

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
};

function describeSample({ type, value, text, rate, signed }: Sample, relativeGauges: boolean): string {
  const what =
    type === "set" ? JSON.stringify(text) : type === "text_count" ? `${value} of ${JSON.stringify(text)}` : value;
  const change = type === "gauge" && signed && relativeGauges ? ", added to its last value" : "";
  return `${type.replace("_", " ")} ${what}${change}${rate === 1 ? "" : ` at sample rate ${rate}`}`;
}

function describeLine(line: ParsedLine, settings: IngestSettings): string[] {
  if (line.samples.length === 0) return [];
  const mapper = new Mapper(settings);
  const steps = [`name: ${line.name}`];
  if (line.tags.length > 0)
    steps.push(`tags: ${line.tags.map(([key, value]) => `${key}=${JSON.stringify(value)}`).join(" ")}`);
  if (line.timestamp !== 0) steps.push(`time: ${new Date(line.timestamp * 1000).toISOString()}`);
  if (line.repairs.length > 0) steps.push(`repaired: ${line.repairs.join(", ")}`);
  for (const sample of line.samples) steps.push(`sample: ${describeSample(sample, settings.relativeGauges)}`);
  for (const type of new Set(line.samples.map((sample) => sample.type))) {
    const rule = mapper.match(line.name, type)?.rule;
    if (settings.ruleSet.rules.length > 0)
      steps.push(`rule: ${rule ? `${rule.match} (${rule.origin})` : "none matches"}`);
    const mapped = mapper.map(line, type, "");
    if (typeof mapped === "string") continue;
    const conversion = mapped.toSeconds ? ", in seconds" : "";
    steps.push(
      `series: ${mapped.name} ${mapped.attributes} as ${KIND_WORDS[mapped.profile.aggregation.kind]}${conversion}`,
    );
  }
  return steps;
}

export function explain(text: string, settings: IngestSettings, scope: Scope): { steps: string[]; batch: Batch } {
  const accounts = new Accounts();
  const ingest = new Ingest(settings, accounts, new Witness(accounts, () => {}), () => false);
  const fits = Buffer.byteLength(text) <= MAX_PACKET_BYTES;
  if (fits) ingest.take(0, ingest.input.write(text), SENDER, true);
  else ingest.reject("line_too_long", Buffer.from(text), SENDER);

  const parser = new LineParser(settings);
  const lines = (fits ? text.split("\n") : []).flatMap((line) => parser.parse(line) ?? []);
  const steps = lines.flatMap((line) => describeLine(line, settings));
  for (const reason of Object.keys(REASONS) as Reason[]) {
    if (accounts.get(`rejected.${reason}`) > 0) steps.push(`rejected (${reason}): ${REASONS[reason]}`);
  }
  if (steps.length === 0) steps.push("the line holds no sample");

  const directory = new Directory();
  directory.setInterval(settings.intervalMs);
  const builder = new BatchBuilder(directory);
  const now = Date.now();
  const flush = ingest.flush(now);
  for (let more = true; more; ) {
    const { value: chunk, done } = flush.next();
    builder.add(chunk, toHrTime(now - settings.intervalMs), toHrTime(now));
    more = !done;
  }
  return { steps, batch: builder.take(scope, false) };
}
