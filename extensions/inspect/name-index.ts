/** The names that metrics have after the receiver. They are worked out when someone asks, by trying the pipelines. */
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Host } from "../../model/component.ts";
import { MemoryClaim, MIB } from "../../model/memory.ts";
import type { DryRun } from "../../model/pipeline-probe.ts";
import type { ReceiverProbe } from "../../model/probe.ts";
import { type Visit, visitOf } from "./losses.ts";

/** A processor may treat a metric's series differently, and a few of them show most of that. */
const SERIES_TRIED = 3;
const MAX_BYTES = 8 * MIB;
const ENTRY_BYTES = 300;
const VISIT_BYTES = 250;
const FORGET_MS = 5 * 60_000;
/** Flushes and scrapes run between slices of this many metrics. */
const SLICE = 50;
const MAX_NAMES_COMPARED = 200_000;

interface Entry {
  /** By the metric's type. */
  readonly visits: Map<string, Visit[]>;
  /** In lower case. An alias is found only whole, since `_count` would otherwise find every histogram. */
  readonly names: Set<string>;
  readonly aliases: Set<string>;
  bytes: number;
}

export interface NameSearch {
  readonly text: string;
  readonly isWhole: boolean;
  /** How many metrics may be tried for this one question. */
  readonly maxDryRuns: number;
}

const lettersOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Exporters mostly change separators and add a prefix or a suffix, so such names are tried first. */
function likelyFirst(names: readonly string[], text: string): string[] {
  const wanted = lettersOf(text);
  const likely = names.slice(0, MAX_NAMES_COMPARED).filter((name) => {
    const letters = lettersOf(name);
    return letters.includes(wanted) || wanted.includes(letters);
  });
  return likely.sort((a, b) => b.length - a.length);
}

export class NameIndex {
  readonly #host: Host;
  /** By receiver and name, oldest first. */
  readonly #entries = new Map<string, Entry>();
  readonly #memory = new MemoryClaim("cache");
  #pipelines: unknown = undefined;
  #filledSinceMs = 0;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Forgets what a reload has outdated, what is old, and everything when the budget wants the room. */
  tidy(): void {
    if (this.#entries.size === 0) return;
    const isOld = performance.now() - this.#filledSinceMs > FORGET_MS;
    if (isOld || this.#memory.isOverdrawn || this.#pipelines !== this.#host.status().pipelines) this.clear();
  }

  clear(): void {
    this.#entries.clear();
    this.#memory.release();
  }

  /** For each name, the components that each of its types reaches. */
  async visitsOf(receiver: string, probe: ReceiverProbe, names: readonly string[]): Promise<Map<string, Entry>> {
    this.tidy();
    const entries = new Map<string, Entry>();
    for (const name of names) {
      const known = this.#entries.get(keyOf(receiver, name));
      if (known !== undefined) entries.set(name, known);
    }
    const unknown = names.filter((name) => !entries.has(name));
    return new Map([...entries, ...(await this.#try(receiver, probe, unknown))]);
  }

  /** The metrics that a processor or an exporter gives a name that holds the text, in either case. */
  async search(receiver: string, probe: ReceiverProbe, { text, isWhole, maxDryRuns }: NameSearch): Promise<string[]> {
    const all = await probe.names();
    this.tidy();
    const [known, unknown]: string[][] = [[], []];
    for (const name of all) (this.#entries.has(keyOf(receiver, name)) ? known : unknown).push(name);
    const likely = unknown.length > maxDryRuns ? likelyFirst(unknown, text) : unknown;
    // Once the index is half full, the rest would only push each other out.
    const rest = this.#memory.bytes < MAX_BYTES / 2 ? unknown.slice(0, maxDryRuns) : [];
    const tried = [...new Set([...likely.slice(0, maxDryRuns), ...rest])].slice(0, maxDryRuns);
    const wanted = text.toLowerCase();
    const matches = ({ names, aliases }: Entry): boolean =>
      aliases.has(wanted) || (isWhole ? names.has(wanted) : [...names].some((name) => name.includes(wanted)));
    const entries = await this.visitsOf(receiver, probe, [...known, ...tried]);
    return [...entries].filter(([, entry]) => matches(entry)).map(([name]) => name);
  }

  async #try(receiver: string, probe: ReceiverProbe, names: readonly string[]): Promise<Map<string, Entry>> {
    const entries = new Map<string, Entry>();
    const { pipelines } = this.#host.status();
    const dryRun: DryRun | undefined = names.length > 0 ? await this.#host.pipelines?.startDryRun() : undefined;
    if (dryRun === undefined) return entries;
    for (const [i, { name, type, batch }] of (await probe.describe({ names, maxSeries: SERIES_TRIED })).entries()) {
      if (i % SLICE === SLICE - 1) await yieldTurn();
      const steps = (await dryRun(receiver, batch)).flatMap((pipeline) => pipeline.steps);
      const entry = entries.get(name) ?? { visits: new Map(), names: new Set(), aliases: new Set(), bytes: 0 };
      const visits = steps.map(visitOf);
      entry.visits.set(type, visits);
      for (const metric of visits.flatMap(({ metrics }) => metrics)) entry.names.add(metric.name.toLowerCase());
      for (const series of steps.flatMap((step) => step.series)) {
        entry.names.add(series.name.toLowerCase());
        for (const alias of series.aliases ?? []) entry.aliases.add(alias.toLowerCase());
      }
      const texts = [...entry.names, ...entry.aliases].reduce((sum, text) => sum + 48 + text.length, 0);
      entry.bytes += ENTRY_BYTES + VISIT_BYTES * steps.length + texts;
      entries.set(name, entry);
    }
    this.tidy();
    if (pipelines !== this.#host.status().pipelines) return entries;
    if (this.#entries.size === 0) [this.#pipelines, this.#filledSinceMs] = [pipelines, performance.now()];
    for (const [name, entry] of entries) this.#keep(keyOf(receiver, name), entry);
    return entries;
  }

  #keep(key: string, entry: Entry): void {
    if (this.#entries.has(key) || !this.#memory.tryAdd(entry.bytes)) return;
    this.#entries.set(key, entry);
    if (this.#memory.bytes <= MAX_BYTES) return;
    for (const [oldest, { bytes }] of this.#entries) {
      if (this.#memory.bytes <= MAX_BYTES * 0.9) return;
      this.#entries.delete(oldest);
      this.#memory.subtract(bytes);
    }
  }
}

function keyOf(receiver: string, name: string): string {
  return `${receiver}\n${name}`;
}
