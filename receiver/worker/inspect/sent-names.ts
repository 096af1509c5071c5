import { MemoryClaim, MIB } from "../../../model/memory.ts";
import type { MappingSettings } from "../mapping/mapper.ts";

export const MAX_SENT_NAMES = 16;
const MAX_BYTES = 2 * MIB;
const ENTRY_BYTES = 160;
const NAME_BYTES = 32;

interface Entry {
  /** An id passes to another metric once its own has expired, and this tells the two apart. */
  readonly name: string;
  readonly sent: string[];
  bytes: number;
}

/** A slice would keep its whole line alive. Joining makes a new string, and is much quicker than a buffer. */
const copyOf = (text: string): string => ` ${text}`.slice(1);

export function canRename({ ruleSet, prefix, unmapped }: MappingSettings): boolean {
  return ruleSet.rules.length > 0 || prefix !== "" || unmapped === "statsd_exporter";
}

/** The first names under which each metric was sent. It keeps nothing unless the config can rename a metric. */
export class SentNames {
  readonly #entries = new Map<number, Entry>();
  readonly #memory = new MemoryClaim("cache");
  #isOn = false;

  configure(settings: MappingSettings): void {
    this.#isOn = canRename(settings);
    if (this.#isOn) return;
    this.#entries.clear();
    this.#memory.release();
  }

  /** It runs for each new route, and never for a known line. */
  note(metric: number, name: string, sent: string): void {
    if (!this.#isOn) return;
    let entry = this.#entries.get(metric);
    if (entry !== undefined && entry.name !== name) {
      this.#memory.subtract(entry.bytes);
      this.#entries.delete(metric);
      entry = undefined;
    }
    if (entry !== undefined && (entry.sent.length === MAX_SENT_NAMES || entry.sent.includes(sent))) return;
    const bytes = NAME_BYTES + sent.length + (entry === undefined ? ENTRY_BYTES + name.length : 0);
    if (this.#memory.bytes + bytes > MAX_BYTES || !this.#memory.tryAdd(bytes)) return;
    entry ??= { name: copyOf(name), sent: [], bytes: 0 };
    entry.sent.push(sent === name ? entry.name : copyOf(sent));
    entry.bytes += bytes;
    this.#entries.set(metric, entry);
  }

  of(metric: number, name: string): readonly string[] {
    const entry = this.#entries.get(metric);
    return entry?.name === name ? entry.sent : [];
  }

  /** The metrics that were sent under a name that holds the text, in either case. */
  search(text: string): string[] {
    const wanted = text.toLowerCase();
    const found = [...this.#entries.values()].filter(({ sent }) =>
      sent.some((name) => name.toLowerCase().includes(wanted)),
    );
    return found.map(({ name }) => name);
  }
}
