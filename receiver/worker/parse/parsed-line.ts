import type { StatsdType } from "../../../model/metrics.ts";
import type { Notice } from "../../../model/probe.ts";
import type { ParseFault, Repair } from "./reasons.ts";

export const DIALECTS = ["netdata", "brubeck", "tallier", "metrics20"] as const;
export type Dialect = (typeof DIALECTS)[number];

export interface ParseOptions {
  readonly dialects: readonly Dialect[];
  readonly maxTags: number;
}

/** The wire types, plus brubeck's cumulative reading and a count for each distinct text. */
export type SampleType = StatsdType | "cumulative" | "text_count";

export interface Sample {
  readonly type: SampleType;
  readonly value: number;
  /** The value began with `+` or `-`, which on a gauge can mean a change. */
  readonly signed: boolean;
  /** A set's member, or the text that is counted. */
  readonly text: string;
  /** In (0, 1]. */
  rate: number;
}

export type Tag = readonly [key: string, value: string];

export class ParsedLine {
  name = "";
  unit = "";
  /** In the order sent. Of two with the same key the later wins. */
  readonly tags: Tag[] = [];
  /** With a `fault`, the samples of the groups that were good. */
  readonly samples: Sample[] = [];
  /** Seconds since the epoch; 0 for none. */
  timestamp = 0;
  fault: ParseFault | undefined = undefined;
  readonly repairs: Repair[] = [];
  notice: Omit<Notice, "timeMs" | "sender"> | undefined = undefined;
  /**
   * How far the line can stand for others, which is what the byte cache relies on. `single`: any other plain value
   * between the first colon and the pipe after it gives the same name, tags, type and rate. `packed`: so do several.
   */
  template: "none" | "single" | "packed" = "none";

  /** The first fault is the one that is reported. */
  fail(fault: ParseFault): void {
    this.fault ??= fault;
  }

  /** For a fault that concerns every sample of the line. */
  reject(fault: ParseFault): this {
    this.fail(fault);
    this.samples.length = 0;
    this.notice = undefined;
    return this;
  }

  repair(repair: Repair): void {
    if (!this.repairs.includes(repair)) this.repairs.push(repair);
  }

  add(type: SampleType, value: number, signed = false, text = ""): void {
    this.samples.push({ type, value, signed, text, rate: 1 });
  }
}

const SPACE = 0x20;
const TAB = 0x09;
const CR = 0x0d;
const NUL = 0x00;

function isBlank(code: number): boolean {
  return code === SPACE || code === TAB || code === CR || code === NUL;
}

/** Strips what clients pad with. `String.trim` would keep NUL, and take Unicode spaces that belong to a name. */
export function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}
