interface Tally {
  /** Counted since the text was last admitted, so never too high. */
  count: number;
  /** The most that the text can have had before that. */
  readonly missed: number;
}

const MAX_TEXT_LENGTH = 256;

/**
 * One interval's count for each distinct text, keeping the most frequent (the space-saving algorithm, pruning in
 * batches). What is pruned goes to `rest`, so the total stays exact.
 */
export class TopTexts {
  rest = 0;
  readonly #tallies = new Map<string, Tally>();
  #highestPruned = 0;
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(text: string, count: number): void {
    const key = text.slice(0, MAX_TEXT_LENGTH).toWellFormed();
    const tally = this.#tallies.get(key);
    if (tally !== undefined) {
      tally.count += count;
      return;
    }
    // A slice of a line would keep the whole line alive; a copy does not.
    this.#tallies.set(Buffer.from(key).toString(), { count, missed: this.#highestPruned });
    if (this.#tallies.size >= this.#limit * 2) this.#prune();
  }

  top(): [text: string, count: number][] {
    this.#prune();
    return Array.from(this.#tallies, ([text, { count }]) => [text, count]);
  }

  #prune(): void {
    if (this.#tallies.size <= this.#limit) return;
    const ranked = [...this.#tallies].sort(([, a], [, b]) => b.count + b.missed - (a.count + a.missed));
    for (const [text, { count, missed }] of ranked.slice(this.#limit)) {
      this.#highestPruned = Math.max(this.#highestPruned, count + missed);
      this.rest += count;
      this.#tallies.delete(text);
    }
  }
}
