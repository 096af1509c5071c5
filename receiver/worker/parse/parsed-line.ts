import type { StatsdType } from "../../../model/metrics.ts";
import type { Notice } from "../../../model/probe.ts";
import type { ParseFault, Repair, Skip } from "./reasons.ts";

export const DIALECTS = ["netdata", "brubeck", "tallier", "metrics20"] as const;
export type Dialect = (typeof DIALECTS)[number];

export interface ParseOptions {
  readonly dialects: readonly Dialect[];
  readonly maxTags: number;
}

/** The common wire types, plus a gauge whose sign is never a change, a running total and a count for each text. */
export type SampleType = StatsdType | "absolute_gauge" | "cumulative" | "text_count";

export function isGauge(type: string): boolean {
  return type === "gauge" || type === "absolute_gauge";
}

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

/** What a DogStatsD client says of where it runs. What it does not say is empty. */
export class Origin {
  /** From `c:`, which holds the id, the inode of the container's cgroup, or both. */
  containerId = "";
  inode = "";
  /** From `e:`, which an admission controller gives to the client. `isInit` is `true` or `false`. */
  containerName = "";
  podUid = "";
  isInit = "";
  /** From `card:`: `none`, `low`, `orchestrator` or `high`. */
  cardinality = "";
}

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
  /** The parts of the line that were left out. Each kind is among the `repairs` too. */
  readonly skipped: (readonly [kind: Skip, text: string])[] = [];
  origin: Origin | undefined = undefined;
  notice: Omit<Notice, "timeMs" | "sender"> | undefined = undefined;
  /**
   * How far the line can stand for others, which is what the byte cache relies on. `single`: any other plain value
   * between the first colon and the pipe after it gives the same name, tags, type, rate and repairs.
   * `packed`: so do several. With either, another usable rate or timestamp changes nothing but itself.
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

  skip(kind: Skip, text: string): void {
    this.repair(kind);
    this.skipped.push([kind, text]);
  }

  add(type: SampleType, value: number, signed = false, text = ""): void {
    this.samples.push({ type, value, signed, text, rate: 1 });
  }
}

const SPACE = 0x20;
const TAB = 0x09;
const CR = 0x0d;
const NUL = 0x00;

export function isBlank(code: number): boolean {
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
