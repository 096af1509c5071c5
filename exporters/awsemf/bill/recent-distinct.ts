/**
 * Counts the distinct hashes of a sliding window in fixed memory. It is a HyperLogLog that keeps, for each register and
 * each rank, the tick at which that rank was last seen, so that old ranks can be forgotten.
 */

/** 65,536 registers give a standard error of 0.4%. */
const INDEX_BITS = 16;
const REGISTERS = 2 ** INDEX_BITS;
const RANKS = 32 - INDEX_BITS + 1;
const HASHES = 2 ** 32;
const UNSEEN = 0;

export class RecentDistinct {
  /** By rank, then register. A cell holds `UNSEEN`, or the stamp of a tick within the window. */
  readonly #cells = new Uint8Array(RANKS * REGISTERS);
  /** The same memory, to pass over empty cells four at a time. */
  readonly #words = new Uint32Array(this.#cells.buffer);
  readonly #windowTicks: number;
  #tick = 0;
  #stamp = 1;
  #count: number | undefined = 0;

  /** The window is the present tick and the `windowTicks - 1` before it, 255 in all at most. */
  constructor(windowTicks: number) {
    this.#windowTicks = windowTicks;
  }

  /** `hash` has 32 well-mixed bits. */
  add(hash: number): void {
    const rank = Math.min(Math.clz32(hash << INDEX_BITS), RANKS - 1);
    const cell = rank * REGISTERS + (hash >>> (32 - INDEX_BITS));
    if (this.#cells[cell] === UNSEEN) this.#count = undefined;
    this.#cells[cell] = this.#stamp;
  }

  /** Moves on to a later tick. The ticks that begin take over the stamps of those that leave the window. */
  advanceTo(tick: number): void {
    if (tick <= this.#tick) return;
    const isExpired = new Uint8Array(256);
    for (let next = Math.max(this.#tick, tick - this.#windowTicks) + 1; next <= tick; next++) {
      this.#stamp = 1 + (next % this.#windowTicks);
      isExpired[this.#stamp] = 1;
    }
    this.#tick = tick;
    this.#forEachSeen((cell) => {
      if (isExpired[this.#cells[cell]] === 0) return;
      this.#cells[cell] = UNSEEN;
      this.#count = undefined;
    });
  }

  count(): number {
    this.#count ??= this.#estimate();
    return this.#count;
  }

  /** Ertl's improved raw estimator ("New cardinality estimation algorithms for HyperLogLog sketches", 2017). */
  #estimate(): number {
    const registers = new Uint8Array(REGISTERS);
    this.#forEachSeen((cell) => {
      registers[cell % REGISTERS] = 1 + (cell >>> INDEX_BITS);
    });
    let empty = 0;
    let sum = 0;
    for (const rank of registers) {
      if (rank === 0) empty++;
      else sum += 1 / (1 << rank);
    }
    if (empty === REGISTERS) return 0;
    const hashes = REGISTERS ** 2 / (2 * Math.LN2) / (REGISTERS * sigma(empty / REGISTERS) + sum);
    // Among very many items, some share a hash.
    return Math.round(-HASHES * Math.log1p(-Math.min(hashes / HASHES, 0.99)));
  }

  #forEachSeen(visit: (cell: number) => void): void {
    const [words, cells] = [this.#words, this.#cells];
    for (let word = 0; word < words.length; word++) {
      if (words[word] === 0) continue;
      for (let cell = word * 4; cell < word * 4 + 4; cell++) if (cells[cell] !== UNSEEN) visit(cell);
    }
  }
}

/** What the empty registers add to the estimator's sum: x + x^2 + 2x^4 + 4x^8 and so on. */
function sigma(emptyShare: number): number {
  let sum = emptyShare;
  for (let power = emptyShare ** 2, weight = 1; power * weight > Number.EPSILON; power *= power, weight *= 2) {
    sum += power * weight;
  }
  return sum;
}
