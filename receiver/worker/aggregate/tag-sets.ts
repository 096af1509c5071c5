import { fit } from "./columns.ts";
import { KeyIndex, NO_ID } from "./key-index.ts";
import type { Identity } from "./profile.ts";

export type TagSet = Pick<Identity, "sender" | "attributes">;
export type TagSetDefinition = readonly [sender: string, attributes: Record<string, string | boolean>];

/**
 * The tag sets that have series. A client sends the same tags with many names, so each set is kept once, and crosses
 * to the main thread once.
 */
export class TagSets {
  readonly index = new KeyIndex();
  /** A set counts once for each of its series, as it does in an export. */
  #bytesInSeries = 0;
  #series = new Int32Array(1024);
  #announced = new Uint8Array(1024);

  /** The set's id, or `NO_ID`. Its key is its definition as it is sent to the main thread. */
  find({ sender, attributes }: TagSet): number {
    return this.index.find(`["${sender}",${attributes}]`);
  }

  /** Whether one more series may have the set for which `find` has just given `id`. */
  hasRoomFor(id: number): boolean {
    return this.#bytesInSeries < this.index.table.maxBytes && (id !== NO_ID || this.index.hasRoom());
  }

  /** Gives an id to the set that `find` has just missed. */
  add(): number {
    const id = this.index.add();
    if (id >= this.#series.length) this.#fitColumns();
    this.#announced[id] = 0;
    return id;
  }

  get(id: number): TagSet {
    const key = this.index.textOf(id);
    const [sender]: TagSetDefinition = JSON.parse(key);
    return { sender, attributes: key.slice(key.indexOf("{"), -1) };
  }

  /** Counts a series in or out. Returns true when the set has lost its last, and is gone. */
  countSeries(id: number, change: 1 | -1): boolean {
    this.#series[id] += change;
    this.#bytesInSeries += change * this.index.bytesOf(id);
    if (this.#series[id] === 0) this.index.remove(id);
    return this.#series[id] === 0;
  }

  /** The set's `TagSetDefinition` as JSON, the first time it is asked for. */
  announce(id: number): string | undefined {
    if (this.#announced[id] === 1) return undefined;
    this.#announced[id] = 1;
    return this.index.textOf(id);
  }

  tidy(): void {
    this.index.tidy();
    this.#fitColumns();
  }

  #fitColumns(): void {
    this.#series = fit(this.#series, this.index.end);
    this.#announced = fit(this.#announced, this.index.end);
  }
}
