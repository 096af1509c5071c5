/** What is known of one kind of object, within a limit. A deleted object stays until its last points have passed. */
import { MemoryClaim } from "../../model/memory.ts";
import type { ApiObject } from "./api/objects.ts";
import type { Store } from "./api/reflector.ts";

/** Estimates for a row with its index entries, and for its text together with the resources that are made of it. */
const ROW_BYTES = 600;
const BYTES_PER_CHARACTER = 3;

export interface Row<Value> {
  readonly uid: string;
  readonly value: Value;
  readonly keys: readonly string[];
  readonly bytes: number;
  /** The number of the last list during or after which it was put. */
  list: number;
  /** From `performance.now()`: when it was deleted, or last needed after that. */
  deletedAt: number | undefined;
}

export class Table<Value> implements Store {
  /** Rises with every change. */
  version = 0;
  readonly #maxRows: number;
  readonly #read: (object: ApiObject) => Value;
  readonly #keysOf: (value: Value) => readonly string[];
  readonly #claim = new MemoryClaim("other");
  readonly #rows = new Map<string, Row<Value>>();
  /** In the order of their deletion. */
  readonly #deleted = new Set<Row<Value>>();
  readonly #byKey = new Map<string, readonly Row<Value>[]>();
  #list = 0;

  constructor(maxRows: number, read: (object: ApiObject) => Value, keysOf: (value: Value) => readonly string[]) {
    this.#maxRows = maxRows;
    this.#read = read;
    this.#keysOf = keysOf;
  }

  get size(): number {
    return this.#rows.size;
  }

  /** The rows that have the key, the one that was put last at the end. */
  find(key: string): readonly Row<Value>[] {
    return this.#byKey.get(key) ?? [];
  }

  /** Starts with another table's rows. The next list replaces those that still exist, and deletes the others. */
  adopt(rows: readonly Row<Value>[]): void {
    for (const { uid, value, deletedAt } of rows) {
      if (this.#set(uid, value) && deletedAt !== undefined) this.delete(uid);
    }
  }

  put(object: ApiObject): boolean {
    return this.#set(object.metadata.uid, this.#read(object));
  }

  delete(uid: string): void {
    const row = this.#rows.get(uid);
    if (!row || row.deletedAt !== undefined) return;
    row.deletedAt = performance.now();
    this.#deleted.add(row);
    this.version++;
  }

  beginList(): () => void {
    const list = ++this.#list;
    return () => {
      for (const row of this.#rows.values()) if (row.list !== list) this.delete(row.uid);
    };
  }

  forgetDeletedBefore(time: number): void {
    for (const row of this.#deleted) if ((row.deletedAt ?? time) < time) this.#remove(row);
  }

  /** Empties the table, and gives its rows in the order in which they were put. */
  drain(): readonly Row<Value>[] {
    const rows = [...this.#rows.values()];
    for (const row of rows) this.#remove(row);
    return rows;
  }

  #set(uid: string, value: Value): boolean {
    const keys = this.#keysOf(value);
    const bytes = ROW_BYTES + BYTES_PER_CHARACTER * JSON.stringify([value, keys]).length;
    const old = this.#rows.get(uid);
    if (old) {
      // If the new state has no room, the old one is better than none.
      old.list = this.#list;
      old.deletedAt = undefined;
      this.#deleted.delete(old);
    }
    if (!this.#makeRoom(old ? 0 : 1, bytes - (old?.bytes ?? 0))) return false;
    if (old) this.#remove(old);
    const row = { uid, value, keys, bytes, list: this.#list, deletedAt: undefined };
    this.#rows.set(uid, row);
    for (const key of keys) this.#byKey.set(key, [...this.find(key), row]);
    this.#claim.add(bytes);
    this.version++;
    return true;
  }

  /** Deleted objects give way to living ones. */
  #makeRoom(rows: number, bytes: number): boolean {
    const fits = (): boolean => this.#rows.size + rows <= this.#maxRows && this.#claim.hasRoomFor(bytes);
    for (const row of this.#deleted) {
      if (fits()) return true;
      this.#remove(row);
    }
    return fits();
  }

  #remove(row: Row<Value>): void {
    this.#rows.delete(row.uid);
    this.#deleted.delete(row);
    for (const key of row.keys) {
      const others = this.find(key).filter((other) => other !== row);
      if (others.length > 0) this.#byKey.set(key, others);
      else this.#byKey.delete(key);
    }
    this.#claim.subtract(row.bytes);
    this.version++;
  }
}
