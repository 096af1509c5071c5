/** The full parser: every dialect, written to be read. Lines of known series go around it, through the byte cache. */
import { LineFields, parseRate } from "./fields.ts";
import { type Group, splitGroups } from "./groups.ts";
import { unescapeName } from "./influx.ts";
import { takeMetrics20Pairs } from "./metrics20.ts";
import { parseEvent, parseServiceCheck } from "./notices.ts";
import { looksNumeric, parseNumber } from "./number.ts";
import { isGauge, ParsedLine, type ParseOptions, type SampleType, trimBlanks } from "./parsed-line.ts";
import { endOfHead } from "./pipes.ts";
import type { ParseFault } from "./reasons.ts";
import { findNameTags, noteRepeatedTags, takeNameTags } from "./tags.ts";
import { TYPES } from "./types.ts";

/** netdata's value for "create the metric and record nothing". */
const NETDATA_NO_VALUE = "zinit";
/** .NET's and PowerShell's UTF-8 writers start a stream with it. */
const BYTE_ORDER_MARK = "\ufeff";

export class LineParser {
  /**
   * Nothing reads it. A full collection that finds no instance of a class forgets its shape, and V8 then discards all
   * code that was compiled for it, which here is the whole route of a new series.
   */
  latest: LineFields | undefined = undefined;
  readonly #maxTags: number;
  readonly #netdata: boolean;
  readonly #brubeck: boolean;
  readonly #tallier: boolean;
  readonly #metrics20: boolean;

  constructor({ dialects, maxTags }: ParseOptions) {
    this.#maxTags = maxTags;
    this.#netdata = dialects.includes("netdata");
    this.#brubeck = dialects.includes("brubeck");
    this.#tallier = dialects.includes("tallier");
    this.#metrics20 = dialects.includes("metrics20");
  }

  /** Never throws. Gives undefined for a blank line, which is no line at all. */
  parse(raw: string): ParsedLine | undefined {
    const text = trimBlanks(raw.startsWith(BYTE_ORDER_MARK) ? raw.slice(1) : raw);
    if (text === "") return undefined;
    const line = new ParsedLine();
    if (text.startsWith("_e{")) parseEvent(line, raw.slice(raw.indexOf("_e{")));
    else if (text.startsWith("_sc|")) parseServiceCheck(line, text);
    else this.#parseMetric(line, text);
    if (line.tags.length > this.#maxTags) line.reject("too_many_tags");
    else noteRepeatedTags(line);
    return line;
  }

  #parseMetric(line: ParsedLine, text: string): void {
    const head = text.slice(0, endOfHead(text));
    const colon = head.indexOf(":");
    const nameTags = findNameTags(colon === -1 ? head : head.slice(0, colon));
    const fields = new LineFields(line, this.#netdata, this.#tallier);
    this.latest = fields;
    const groups = splitGroups(text, head.length, fields);
    if (line.fault !== undefined) return;

    const split = nameTags === -1 ? this.#findValue(head, colon, groups[0].type) : head.lastIndexOf(":");
    groups[0].value = split === -1 ? "" : head.slice(split + 1);
    this.#readName(line, split === -1 ? head : head.slice(0, split), nameTags);
    for (const group of groups) {
      const fault = this.#readGroup(line, group, fields);
      if (fault !== undefined) line.fail(fault);
      // What follows an unknown type may be anything, such as a second line without its newline.
      if (fault === "unknown_type") break;
    }
    fields.finish();
    if (line.name === "") line.reject("empty_name");

    if (groups.length === 1 && colon !== -1 && split === colon && !fields.hasString && !fields.hasRepeats) {
      line.template = nameTags === -1 ? "packed" : "single";
    }
  }

  /** Where the name ends in a head without tags, or -1 if there is no value. */
  #findValue(head: string, colon: number, type: string): number {
    if (colon === -1) return this.#netdata && !this.#metrics20 ? head.indexOf("=") : -1;
    const lastColon = head.lastIndexOf(":");
    if (lastColon === colon || type === "s" || (type === "d" && this.#netdata)) return colon;
    const pieces = head
      .slice(colon + 1)
      .split(":")
      .map(trimBlanks);
    const packed = pieces.every((piece) => piece === "" || looksNumeric(piece));
    // `Mail::Send:1` has colons in its name. `shard:7:1` could have, but packing wins.
    return !packed && looksNumeric(pieces[pieces.length - 1]) ? lastColon : colon;
  }

  #readName(line: ParsedLine, name: string, nameTags: number): void {
    // The fields were read first, but their tags must come last, to win over the name's.
    const fieldTags = nameTags !== -1 || this.#metrics20 ? line.tags.splice(0) : [];
    line.name = trimBlanks(unescapeName(nameTags === -1 ? name : takeNameTags(line, name, nameTags)));
    if (this.#metrics20) takeMetrics20Pairs(line);
    for (const tag of fieldTags) line.tags.push(tag);
  }

  /** Adds all of a group's samples to the line, or none. */
  #readGroup(line: ParsedLine, group: Group, fields: LineFields): ParseFault | undefined {
    const value = trimBlanks(group.value);
    let type = group.type === "C" && this.#brubeck ? "cumulative" : TYPES.get(group.type);
    if (group.type === "") {
      if (!this.#netdata) return value === "" ? "missing_value" : "missing_type";
      line.repair("missing_type");
      type = "counter";
    }
    if (type === undefined) return "unknown_type";
    let rate = group.rate === undefined ? 1 : parseRate(line, group.rate);
    // A rate that weighs nothing cannot be too small.
    if (rate === "rate_too_small" && (isGauge(type) || (type === "set" && !fields.hasString))) rate = 1;
    if (typeof rate === "string") return rate;

    const first = line.samples.length;
    const fault = this.#readValue(line, type, value, fields);
    if (fault !== undefined) line.samples.length = first;
    for (let i = first; i < line.samples.length; i++) line.samples[i].rate = rate;
    return fault;
  }

  #readValue(line: ParsedLine, type: SampleType, value: string, fields: LineFields): ParseFault | undefined {
    if (value === "") {
      if (!this.#netdata || type !== "counter") return "missing_value";
      line.repair("missing_value");
      line.add(type, 1);
    } else if (type === "set") {
      const count = fields.hasString ? parseNumber(value, line) : "bad_value";
      if (typeof count === "number") line.add("text_count", count, false, fields.countedString);
      else line.add(type, 0, false, value);
    } else if (!this.#netdata || value !== NETDATA_NO_VALUE) {
      const isDictionary = this.#netdata && type === "distribution" && !value.split(":").every(isNumberOrEmpty);
      if (!isDictionary) return readNumbers(line, type, value);
      line.add("text_count", 1, false, value);
    }
    return undefined;
  }
}

function isNumberOrEmpty(piece: string): boolean {
  return trimBlanks(piece) === "" || looksNumeric(trimBlanks(piece));
}

/** One number, or several packed with colons. */
function readNumbers(line: ParsedLine, type: SampleType, packed: string): ParseFault | undefined {
  const first = line.samples.length;
  for (const piece of packed.includes(":") ? packed.split(":").map(trimBlanks) : [packed]) {
    if (piece === "") continue;
    const value = parseNumber(piece, line);
    if (typeof value === "string") return value;
    line.add(type, value, piece[0] === "+" || piece[0] === "-");
  }
  return line.samples.length === first ? "missing_value" : undefined;
}
