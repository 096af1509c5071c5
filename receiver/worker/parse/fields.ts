/** The fields that follow a line's type. */
import { parseNumber } from "./number.ts";
import { ORIGIN_FIELD, readOriginField } from "./origin.ts";
import { isGauge, type ParsedLine } from "./parsed-line.ts";
import { KEYED_FIELD } from "./pipes.ts";
import type { ParseFault } from "./reasons.ts";
import { parseNetdataTagField, parseTagField } from "./tags.ts";
import { unescapeString } from "./tallier.ts";

/** A smaller rate would let a single line overflow a 64-bit count within a few intervals. */
export const MIN_RATE = 1e-9;
/** OTLP's times are nanoseconds in 64 bits, which most backends read as signed. */
export const MAX_TIMESTAMP = 9_000_000_000;
const TIMESTAMP = /^T\d+$/;
const MEANT_AS_TIMESTAMP = /^T(?:[\d+.-]|$)/;

export function parseRate(line: ParsedLine, text: string): number | ParseFault {
  const rate = parseNumber(text, line);
  if (typeof rate === "string") return "bad_rate";
  if (rate > 0 && rate <= 1) return rate < MIN_RATE ? "rate_too_small" : rate;
  line.repair("rate_out_of_range");
  return 1;
}

export function parseTimestamp(text: string): number | undefined {
  return /^\d+$/.test(text) && Number(text) <= MAX_TIMESTAMP ? Number(text) : undefined;
}

/** What the fields that concern a whole line, and not one of its groups, add up to. */
export class LineFields {
  /** tallier's string as it was sent: the first field of no known kind after the type `s`. */
  #string: string | undefined = undefined;
  #countedString: string | undefined = undefined;
  #hasTimestamp = false;
  #badTimestamp = false;
  /** The line has two rates for one group, or two timestamps. Whether that is a repair depends on their values. */
  hasRepeats = false;
  readonly line: ParsedLine;
  readonly #netdata: boolean;
  readonly #tallier: boolean;

  constructor(line: ParsedLine, netdata: boolean, tallier: boolean) {
    this.line = line;
    this.#netdata = netdata;
    this.#tallier = tallier;
  }

  get hasString(): boolean {
    return this.#string !== undefined;
  }

  /** It is unescaped once, however many groups share it. */
  get countedString(): string {
    this.#countedString ??= unescapeString(this.#string ?? "");
    return this.#countedString;
  }

  /** Whether a field of no known kind after this type is tallier's string. */
  takesString(type: string): boolean {
    return this.#tallier && type === "s" && this.#string === undefined;
  }

  /** `type` is that of the group which the field follows. */
  read(field: string, type: string): void {
    const { line } = this;
    if (field.startsWith("#")) (this.#netdata ? parseNetdataTagField : parseTagField)(line, field.slice(1));
    else if (ORIGIN_FIELD.test(field)) readOriginField(line, field);
    else if (field !== "" && this.takesString(type) && !TIMESTAMP.test(field)) this.#string = field;
    else if (MEANT_AS_TIMESTAMP.test(field)) this.#readTimestamp(field.slice(1));
    else this.skip(field);
  }

  skip(field: string): void {
    if (field !== "") this.line.skip(KEYED_FIELD.test(field) ? "unknown_field" : "stray_text", field);
  }

  /** Comes after the samples have been read. */
  finish(): void {
    const { line } = this;
    if (line.origin?.containerId) line.tags.push(["container.id", line.origin.containerId]);
    if (this.#string !== undefined && !line.samples.some(({ type }) => type === "text_count")) {
      if (MEANT_AS_TIMESTAMP.test(this.#string)) this.#badTimestamp = true;
      else this.skip(this.#string);
    }
    if (this.#badTimestamp) line.reject("bad_timestamp");
    if (line.timestamp !== 0 && line.samples.some(({ type }) => type !== "counter" && !isGauge(type))) {
      line.skip("unused_timestamp", `T${line.timestamp}`);
    }
  }

  #readTimestamp(text: string): void {
    const { line } = this;
    const timestamp = parseTimestamp(text);
    this.hasRepeats ||= this.#hasTimestamp;
    this.#hasTimestamp = true;
    if (timestamp === undefined) this.#badTimestamp = true;
    else if (line.timestamp !== 0 && line.timestamp !== timestamp) line.skip("repeated_field", `T${line.timestamp}`);
    line.timestamp = timestamp ?? 0;
  }
}
