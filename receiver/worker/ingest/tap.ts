import type { SeenLine, TapFilter } from "../../../model/probe.ts";

/** With a delivery every 50 ms, a tap shows up to 10,000 lines a second and only counts the rest. */
const MAX_PENDING = 500;
const ANY_RUN = 0x2a;
const ANY_BYTE = 0x3f;
const COLON = 0x3a;
const PIPE = 0x7c;
const SERVICE_CHECK = Buffer.from("_sc|");
const ENDS_NAME = Uint8Array.from({ length: 256 }, (_, byte) => Number(":,;#".includes(String.fromCharCode(byte))));

/** `*` and `?`, on bytes. On a mismatch only the latest `*` is retried, so no glob takes exponential time. */
function matchesGlob(glob: Buffer, bytes: Buffer, start: number, end: number): boolean {
  let inGlob = 0;
  let star = -1;
  let afterStar = start;
  for (let at = start; at < end; ) {
    if (glob[inGlob] === ANY_RUN) {
      star = inGlob++;
      afterStar = at;
    } else if (glob[inGlob] === bytes[at] || glob[inGlob] === ANY_BYTE) {
      inGlob++;
      at++;
    } else if (star === -1) {
      return false;
    } else {
      inGlob = star + 1;
      at = ++afterStar;
    }
  }
  while (glob[inGlob] === ANY_RUN) inGlob++;
  return inGlob === glob.length;
}

/** One watcher's filter, and the lines that wait to be sent to it. */
export class Tap {
  readonly invalidOnly: boolean;
  readonly #glob: Buffer | undefined;
  readonly #metric: string | undefined;
  readonly #namesOf: (sent: string) => readonly string[];
  #lines: SeenLine[] = [];
  #missed = 0;

  /** `namesOf` gives the metrics to which the config maps a name. */
  constructor(
    { invalidOnly = false, match, metric }: TapFilter,
    namesOf = (sent: string): readonly string[] => [sent],
  ) {
    this.#metric = metric;
    this.#namesOf = namesOf;
    this.invalidOnly = invalidOnly;
    this.#glob = match ? Buffer.from(match) : undefined;
  }

  wants(bytes: Buffer, start: number, end: number, isRejected: boolean): boolean {
    if (this.invalidOnly && !isRejected) return false;
    if (this.#metric !== undefined && !this.#reaches(this.#metric, bytes, start, end)) return false;
    if (this.#glob === undefined) return true;
    const isCheck = bytes[start] === SERVICE_CHECK[0] && SERVICE_CHECK.every((byte, i) => bytes[start + i] === byte);
    const nameStart = isCheck ? start + SERVICE_CHECK.length : start;
    let nameEnd = nameStart;
    // A pipe ends the name of a service check or of a line without a value, and is a part of other names.
    while (nameEnd < end && ENDS_NAME[bytes[nameEnd]] === 0 && bytes[nameEnd] !== PIPE) nameEnd++;
    if (matchesGlob(this.#glob, bytes, nameStart, nameEnd)) return true;
    if (isCheck || bytes[nameEnd] !== PIPE) return false;
    while (nameEnd < end && ENDS_NAME[bytes[nameEnd]] === 0) nameEnd++;
    return matchesGlob(this.#glob, bytes, nameStart, nameEnd);
  }

  /** Lines that are dropped on purpose leave half of the room to the faulty ones. */
  add(describe: () => SeenLine, isOnPurpose: boolean): void {
    if (this.#lines.length < (isOnPurpose && this.invalidOnly ? MAX_PENDING / 2 : MAX_PENDING))
      this.#lines.push(describe());
    else this.#missed++;
  }

  take(): { lines: SeenLine[]; missed: number } {
    const taken = { lines: this.#lines, missed: this.#missed };
    this.#lines = [];
    this.#missed = 0;
    return taken;
  }

  /** Some dialects have tags within the name, so the parser is given all that precedes the value. */
  #reaches(metric: string, bytes: Buffer, start: number, end: number): boolean {
    let nameEnd = start;
    while (nameEnd < end && bytes[nameEnd] !== COLON) nameEnd++;
    return this.#namesOf(bytes.toString("utf8", start, nameEnd)).includes(metric);
  }
}
