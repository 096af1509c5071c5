import type { OpenState } from "./open-states.ts";

interface TextCount {
  /** Counted since the text was last admitted, so never too high. */
  count: number;
  /** The most that the text can have had before that. */
  readonly missed: number;
}

const MAX_TEXT_LENGTH = 256;
/** A text of the greatest length, with its count and its entry. */
const TEXT_BYTES = 384;
export const RESERVED_TEXT_BYTES = 2048;

/**
 * One interval's count for each distinct text, keeping the most frequent (the space-saving algorithm, pruning in
 * batches). What is pruned goes to `rest`, so the total stays exact.
 */
export class TopTexts implements OpenState {
  readonly reservedBytes = RESERVED_TEXT_BYTES;
  bytes = RESERVED_TEXT_BYTES;
  rest = 0;
  readonly #counts = new Map<string, TextCount>();
  #highestPruned = 0;
  #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(text: string, count: number): void {
    const key = text.slice(0, MAX_TEXT_LENGTH).toWellFormed();
    const known = this.#counts.get(key);
    if (known !== undefined) {
      known.count += count;
      return;
    }
    // A slice of a line would keep the whole line alive; a copy does not.
    this.#counts.set(Buffer.from(key).toString(), { count, missed: this.#highestPruned });
    if (this.#counts.size >= this.#limit * 2) this.#prune();
    if (this.#counts.size * TEXT_BYTES > this.bytes) this.bytes *= 2;
  }

  shrinkTo(bytes: number): void {
    this.#limit = Math.min(this.#limit, Math.floor(bytes / TEXT_BYTES / 2));
    this.#prune();
    this.bytes = bytes;
  }

  top(): [text: string, count: number][] {
    this.#prune();
    return Array.from(this.#counts, ([text, { count }]) => [text, count]);
  }

  #prune(): void {
    if (this.#counts.size <= this.#limit) return;
    const ranked = [...this.#counts].sort(([, a], [, b]) => b.count + b.missed - (a.count + a.missed));
    for (const [text, { count, missed }] of ranked.slice(this.#limit)) {
      this.#highestPruned = Math.max(this.#highestPruned, count + missed);
      this.rest += count;
      this.#counts.delete(text);
    }
  }
}
