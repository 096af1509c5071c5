import { fit, IdPool } from "./columns.ts";
import { Key } from "./key.ts";
import { ID, KeyTable, NOT_FOUND, STAMP } from "./key-table.ts";

export const NO_ID = 0;
const STALE = 0;
const LIVE = 1;

/**
 * Gives each distinct key a small id, and keeps the keys outside the JavaScript heap. A key is a text and a variant:
 * a number that tells apart several uses of one text.
 */
export class KeyIndex {
  readonly table = new KeyTable(Number.POSITIVE_INFINITY);
  /** How many ids are in use. */
  size = 0;
  readonly #ids = new IdPool();
  readonly #key = new Key();
  /** By id: its entry in the table, or 0 when the id is free. */
  #entryOf = new Int32Array(1024);
  #staleEntry = NOT_FOUND;
  #removed = 0;

  /** Every id in use is below this. */
  get end(): number {
    return this.#ids.end;
  }

  has(id: number): boolean {
    return this.#entryOf[id] !== NOT_FOUND;
  }

  textOf(id: number): string {
    return this.table.textAt(this.#entryOf[id]);
  }

  bytesOf(id: number): number {
    return this.table.keyBytesAt(this.#entryOf[id]);
  }

  /** The key's id, or `NO_ID`. */
  find(text: string, variant = 0): number {
    this.#key.setText(text);
    return this.findVariant(variant);
  }

  /** Looks up the last text again. Its variants lie in neighbouring slots, so this costs next to nothing. */
  findVariant(variant: number): number {
    const entry = this.table.find(this.#key.setVariant(variant));
    const live = entry !== NOT_FOUND && this.table.words[entry + STAMP] === LIVE;
    this.#staleEntry = live ? NOT_FOUND : entry;
    return live ? this.table.words[entry + ID] : NO_ID;
  }

  /** Whether the key that `find` has just missed fits under the table's `maxBytes`. */
  hasRoom(): boolean {
    return this.#staleEntry !== NOT_FOUND || this.table.hasRoomFor(this.#key);
  }

  /** Gives an id to the key that `find` has just missed. */
  add(): number {
    const id = this.#ids.take();
    if (id >= this.#entryOf.length) this.#entryOf = fit(this.#entryOf, id + 1);
    this.#bind(id);
    this.size++;
    return id;
  }

  /** Moves an id to a variant of its text that has none. */
  changeVariant(id: number, variant: number): void {
    this.table.words[this.#entryOf[id] + STAMP] = STALE;
    this.find(this.textOf(id), variant);
    this.#bind(id);
  }

  /** The id is handed out again only after `tidy`. */
  remove(id: number): void {
    this.table.words[this.#entryOf[id] + STAMP] = STALE;
    this.#entryOf[id] = NOT_FOUND;
    this.size--;
    this.#removed++;
  }

  /** Frees removed ids, and the memory of their keys once there is enough of it. */
  tidy(): void {
    if (this.#removed === 0) return;
    this.#removed = 0;
    this.#ids.collect((id) => this.has(id));
    this.#entryOf = fit(this.#entryOf, this.end);
    const { table } = this;
    if (table.entries < this.size * 1.25 && table.bytes < table.maxBytes * 0.9) return;
    table.sweep((id, stamp, entry) => {
      if (stamp === LIVE) this.#entryOf[id] = entry;
      return stamp === LIVE;
    });
  }

  #bind(id: number): void {
    const entry = this.#staleEntry === NOT_FOUND ? this.table.add(this.#key) : this.#staleEntry;
    this.table.words[entry + ID] = id;
    this.table.words[entry + STAMP] = LIVE;
    this.#entryOf[id] = entry;
  }
}
