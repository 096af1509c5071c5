/** Reads an old config's values and records what became of each, so that none is dropped in silence. */
import { ConfigError } from "../../config/error.ts";
import { isMapping, type Path, pathKey, valueAt } from "../../config/tree.ts";
import type { Finding, Outcome } from "../converter.ts";
import { readReference, withReferences } from "./references.ts";

/** Stands for a value that cannot be known without running the old program. */
export class Unreadable {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

/** What all settings of one file share. */
interface Ledger {
  readonly file: string;
  readonly findings: Finding[];
  /** By `pathKey`: the settings that have a finding, and those that hold such a setting. */
  readonly reported: Set<string>;
  readonly entered: Set<string>;
}

/** A place in the old config, which may be empty. The first finding about it stands, and an empty one gets none. */
export class Setting {
  readonly value: unknown;
  readonly #path: Path;
  readonly #ledger: Ledger;

  private constructor(value: unknown, path: Path, ledger: Ledger) {
    this.value = value ?? undefined;
    this.#path = path;
    this.#ledger = ledger;
  }

  static root(value: unknown, file: string): Setting {
    return new Setting(value, [], { file, findings: [], reported: new Set(), entered: new Set() });
  }

  get exists(): boolean {
    return this.value !== undefined;
  }

  get isReported(): boolean {
    return this.#ledger.reported.has(pathKey(this.#path));
  }

  get key(): string {
    return String(this.#path.at(-1));
  }

  get name(): string {
    const parts = this.#path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key.replace(/=.*/s, "=...")}`));
    return parts.join("").slice(1);
  }

  at(...keys: Path): Setting {
    const value = this.value instanceof Unreadable ? undefined : valueAt(this.value, keys);
    return new Setting(value, [...this.#path, ...keys], this.#ledger);
  }

  /** The settings in a map. */
  children(): Setting[] {
    const value = this.#readable();
    if (value !== undefined && !isMapping(value)) this.fail("must be a map of keys and values");
    return Object.keys(value ?? {}).map((key) => this.at(key));
  }

  /** The settings in a list. A single value counts as a list of one. */
  items(): Setting[] {
    const value = this.#readable();
    if (value === undefined) return [];
    return Array.isArray(value) ? value.map((_, index) => this.at(index)) : [this];
  }

  /** The text as the old file has it. */
  raw(): string | undefined {
    const value = this.#readable();
    if (typeof value === "object") this.fail("must be a single value, not a list or a map");
    return value === undefined ? undefined : String(value);
  }

  /** The text, ready for the new config. Most servers take an empty one for none. */
  text(): string | undefined {
    return this.textOrEmpty() || undefined;
  }

  textOrEmpty(): string | undefined {
    const raw = this.raw();
    return raw === undefined ? undefined : withReferences(raw);
  }

  texts(): string[] {
    return this.items().flatMap((item) => item.text() ?? []);
  }

  number(): number | undefined {
    const text = this.#constant();
    if (text === undefined) return undefined;
    return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : this.fail("must be a number");
  }

  /** For a number that is only copied, and so may stay a reference. */
  numberOrReference(): number | string | undefined {
    return readReference(this.value) === undefined ? this.number() : this.text();
  }

  flag(): boolean | undefined {
    const text = this.#constant();
    if (text === undefined) return undefined;
    if (/^(?:true|yes|on|1)$/i.test(text)) return true;
    return /^(?:false|no|off|0|)$/i.test(text) ? false : this.fail("must be true or false");
  }

  carried(detail: string): this {
    return this.#report("carried", detail);
  }

  changed(detail: string): this {
    return this.#report("changed", detail);
  }

  unsupported(detail: string): this {
    return this.#report("unsupported", detail);
  }

  left(detail = ""): this {
    return this.#report("left", detail);
  }

  /** Reports a behaviour that no key stands for. */
  note(outcome: Outcome, topic: string, detail: string): void {
    this.#ledger.findings.push({ setting: topic, outcome, detail });
  }

  /** Reports all within this setting that has no finding yet. */
  rest(outcome: Outcome, detail = ""): void {
    if (this.isReported) return;
    if (this.#path.length > 0 && !this.#ledger.entered.has(pathKey(this.#path))) this.#report(outcome, detail);
    else for (const part of Array.isArray(this.value) ? this.items() : this.children()) part.rest(outcome, detail);
  }

  /** The whole file's findings. What no converter has claimed is unsupported. */
  findings(): Finding[] {
    this.rest("unsupported", "there is no counterpart here");
    return this.#ledger.findings;
  }

  fail(message: string): never {
    throw new ConfigError({ position: this.#ledger.file, path: this.#path, message });
  }

  #readable(): unknown {
    if (!(this.value instanceof Unreadable)) return this.value;
    this.unsupported(this.value.reason);
    return undefined;
  }

  /** The new config's shape depends on this value, so a reference cannot stay one. */
  #constant(): string | undefined {
    const variable = readReference(this.value);
    if (variable === undefined) return this.raw();
    const { findings, reported } = this.#ledger;
    const earlier = findings.findIndex(({ setting }) => setting === this.name);
    if (earlier !== -1) findings.splice(earlier, 1);
    reported.delete(pathKey(this.#path));
    this.changed(`the variable ${variable.name} is no longer read, and the default applies`);
    return variable.fallback;
  }

  #report(outcome: Outcome, detail: string): this {
    const { reported, entered, findings } = this.#ledger;
    if (!this.exists || this.isReported) return this;
    reported.add(pathKey(this.#path));
    for (let length = 0; length < this.#path.length; length++) entered.add(pathKey(this.#path.slice(0, length)));
    const unreadable = this.value instanceof Unreadable && outcome !== "left" ? this.value : undefined;
    const finding = unreadable ? { outcome: "unsupported" as const, detail: unreadable.reason } : { outcome, detail };
    findings.push({ setting: this.name, ...finding });
    return this;
  }
}
