/** DogStatsD events and service checks. A bad optional field is skipped, as the Datadog Agent skips it, and is counted. */
import { LineFields, parseTimestamp } from "./fields.ts";
import { ORIGIN_FIELD } from "./origin.ts";
import { type ParsedLine, trimBlanks } from "./parsed-line.ts";
import { endOfField, endOfTags, holdsAnotherLine } from "./pipes.ts";

const EVENTS_METRIC = "dogstatsd.events";
const ALERT_TYPES = ["info", "warning", "error", "success"];
const STATUSES = ["ok", "warning", "critical", "unknown"];
const EVENT_HEADER = /^_e\{(\d{1,6}),(\d{1,6})\}:/;
const EVENT_FIELD = /^[dhkpst]:/;
const CHECK_FIELD = /^[dh]:/;

type Cut = (text: string, length: number) => string;

/** The lengths should count UTF-8 bytes, but many clients count UTF-16 units or code points. */
const CUTS: readonly Cut[] = [
  (text, length) => Buffer.from(text).toString("utf8", 0, length),
  (text, length) => text.slice(0, length),
  (text, length) => [...text].slice(0, length).join(""),
];

/** Title and text may hold pipes, so only their lengths can delimit them. */
function cutEvent(body: string, titleLength: number, textLength: number): string[] | undefined {
  for (const cut of CUTS) {
    const title = cut(body, titleLength);
    if (!body.startsWith(`${title}|`)) continue;
    const afterTitle = body.slice(title.length + 1);
    const text = cut(afterTitle, textLength);
    const whole = textLength === 0 || cut(afterTitle, textLength - 1) !== afterTitle;
    if (whole && `${afterTitle}|`.startsWith(`${text}|`)) return [title, text, afterTitle.slice(text.length)];
  }
  return undefined;
}

function unescapeNewlines(text: string): string {
  return text.replaceAll("\\n", "\n");
}

function isSound(key: string, value: string): boolean {
  if (key === "d") return parseTimestamp(value) !== undefined;
  return key !== "t" || ALERT_TYPES.includes(value);
}

/** Gives the fields that match `own` by their letter. Tags and origin fields go to the line, as a metric's do. */
function readFields(line: ParsedLine, text: string, own: RegExp): Map<string, string> {
  const common = new LineFields(line, false, false);
  const fields = new Map<string, string>();
  for (let start = 0; start < text.length; ) {
    const end = text[start] === "#" ? endOfTags(text, start) : endOfField(text, start);
    const field = trimBlanks(text.slice(start, end));
    const [key, value] = [field[0], field.slice(2)];
    start = end + 1;
    if (key === "#" || ORIGIN_FIELD.test(field)) common.read(field, "");
    else if (!own.test(field)) common.skip(field);
    else if (!isSound(key, value)) line.skip("stray_text", field);
    else {
      if ((fields.get(key) ?? value) !== value) line.skip("repeated_field", `${key}:${fields.get(key)}`);
      fields.set(key, value);
    }
  }
  common.finish();
  return fields;
}

/** An event becomes one count of `dogstatsd.events`. `text` is not trimmed: its end may be part of the event's text. */
export function parseEvent(line: ParsedLine, text: string): ParsedLine {
  const header = EVENT_HEADER.exec(text);
  if (header === null) return line.reject("bad_event");
  const body = text.slice(header[0].length);
  const lengths = [Number(header[1]), Number(header[2])] as const;
  const [title, message, rest] = cutEvent(body, ...lengths) ?? cutEvent(trimBlanks(body), ...lengths) ?? [""];
  if (title === "") return line.reject("bad_event");
  if (holdsAnotherLine(rest, 0, rest.length)) return line.reject("joined_lines");

  const fields = readFields(line, rest, EVENT_FIELD);
  const status = fields.get("t") ?? "info";
  const source = fields.get("s");
  line.name = EVENTS_METRIC;
  // An event's own tags would make a series of nearly every event.
  line.tags.length = 0;
  line.tags.push(["alert_type", status]);
  if (source) line.tags.push(["source", source]);
  line.add("counter", 1);
  line.notice = { kind: "event", title: unescapeNewlines(title), text: unescapeNewlines(message), status };
  return line;
}

/** The message may hold pipes and should come last, yet official clients put origin fields after it. */
function takeMessage(fields: string[]): string {
  const start = fields.findIndex((field) => field.startsWith("m:"));
  if (start === -1) return "";
  let end = fields.length;
  while (ORIGIN_FIELD.test(fields[end - 1])) end--;
  const message = fields.splice(start, end - start).join("|");
  return unescapeNewlines(message.slice(2)).replaceAll("m\\:", "m:");
}

/** A service check becomes a gauge of its status, under the check's name. */
export function parseServiceCheck(line: ParsedLine, text: string): ParsedLine {
  const [, name = "", code = "", ...fields] = text.split("|");
  line.name = trimBlanks(name);
  if (line.name === "" || !/^[0-3]$/.test(trimBlanks(code))) return line.reject("bad_service_check");
  if (holdsAnotherLine(text, `_sc|${name}|${code}|`.length, text.length)) return line.reject("joined_lines");
  const status = Number(trimBlanks(code));
  const message = takeMessage(fields);
  const own = readFields(line, fields.join("|"), CHECK_FIELD);
  const host = own.get("h");
  if (host) line.tags.push(["host", host]);
  line.timestamp = Number(own.get("d") ?? 0);
  line.add("gauge", status);
  line.notice = { kind: "service_check", title: line.name, text: message, status: STATUSES[status] };
  return line;
}
