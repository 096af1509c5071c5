/** The fields that follow a line's type. */
import { parseNumber } from "./number.ts";
import type { ParsedLine } from "./parsed-line.ts";
import type { ParseFault } from "./reasons.ts";
import { parseNetdataTagField, parseTagField } from "./tags.ts";
import { unescapeString } from "./tallier.ts";

/** A smaller rate would let a single line overflow a 64-bit count within a few intervals. */
const MIN_RATE = 1e-9;
/** OTLP's times are nanoseconds in 64 bits, which most backends read as signed. */
const MAX_TIMESTAMP = 9_000_000_000;
const KNOWN_FIELD = /^(?:[@#]|(?:c|e|card):|T\d+$)/;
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
  /** The first field of no known kind. They are skipped, except that tallier puts a string there. */
  unknown: string | undefined = undefined;
  #countedString: string | undefined = undefined;
  #containerId = "";
  #badTimestamp = false;
  readonly #line: ParsedLine;
  readonly #netdata: boolean;

  constructor(line: ParsedLine, netdata: boolean) {
    this.#line = line;
    this.#netdata = netdata;
  }

  /** tallier's string. It is unescaped once, however many groups share it. */
  get countedString(): string {
    this.#countedString ??= unescapeString(this.unknown ?? "");
    return this.#countedString;
  }

  read(field: string): void {
    if (field.startsWith("#")) {
      (this.#netdata ? parseNetdataTagField : parseTagField)(this.#line, field.slice(1));
      return;
    }
    if (field.startsWith("c:")) {
      this.#containerId = field.slice(2) || this.#containerId;
    } else if (MEANT_AS_TIMESTAMP.test(field)) {
      const timestamp = parseTimestamp(field.slice(1));
      if (timestamp === undefined) this.#badTimestamp = true;
      else this.#line.timestamp = timestamp;
    }
    if (field !== "" && !KNOWN_FIELD.test(field)) this.unknown ??= field;
  }

  finish(): void {
    if (this.#containerId !== "") this.#line.tags.push(["container.id", this.#containerId]);
    if (this.#badTimestamp && this.#line.samples[0]?.type !== "text_count") this.#line.reject("bad_timestamp");
  }
}
