/** Holds the open interval's sets, samples and texts to the memory budget, by making the largest less exact. */
import { MemoryClaim } from "../../../model/memory.ts";

/** What a series collects during one interval, when that has no fixed size. */
export interface OpenState {
  /** An estimate that changes in steps, so that most samples leave it as it is. */
  readonly bytes: number;
  /** How much of that the series' admission has paid for. It never has to shrink below this. */
  readonly reservedBytes: number;
  /** Gives up precision until it fits, and stays within `bytes` from then on. Totals stay exact. */
  shrinkTo(bytes: number): void;
}

/** The size to which states are held, one step further each time that memory runs short. */
const CAPS = [Number.POSITIVE_INFINITY, 65_536, 16_384, 4096, 0];

function claimedBy({ bytes, reservedBytes }: OpenState): number {
  return Math.max(bytes - reservedBytes, 0);
}

export class OpenStateMemory {
  readonly #claim = new MemoryClaim("exactness");
  readonly #tables: Map<number, OpenState>[] = [];
  readonly #onShrink: (series: number) => void;
  #step = 0;

  constructor(onShrink: (series: number) => void) {
    this.#onShrink = onShrink;
  }

  /** A table of states by series. They enter it through `add` and leave it through `take`. */
  table<State extends OpenState>(): Map<number, State> {
    const table = new Map<number, State>();
    this.#tables.push(table);
    return table;
  }

  add<State extends OpenState>(table: Map<number, State>, series: number, state: State): State {
    table.set(series, state);
    this.#claim.add(claimedBy(state));
    return state;
  }

  take<State extends OpenState>(table: Map<number, State>, series: number): State | undefined {
    const state = table.get(series);
    if (state === undefined) return undefined;
    table.delete(series);
    this.#claim.subtract(claimedBy(state));
    return state;
  }

  /** Call it when a sample has changed the state's `bytes`. */
  resized(series: number, state: OpenState, bytesBefore: number): void {
    this.#claim.add(claimedBy(state) - Math.max(bytesBefore - state.reservedBytes, 0));
    this.#fitCap(series, state);
    // A state grows by doubling, and takes that memory before it tells of it.
    if (claimedBy(state) > 0) while (!this.#claim.hasRoomFor(2 * state.bytes) && this.#lowerCap());
  }

  /** Gives up exactness for the sake of something else. Returns false when there is no more to give. */
  makeRoom(): boolean {
    return this.#claim.isOverdrawn && this.#lowerCap();
  }

  /** Each interval starts exact. */
  endInterval(): void {
    this.#step = 0;
  }

  #lowerCap(): boolean {
    if (this.#step === CAPS.length - 1) return false;
    this.#step++;
    for (const table of this.#tables) for (const [series, state] of table) this.#fitCap(series, state);
    return true;
  }

  #fitCap(series: number, state: OpenState): void {
    const cap = Math.max(CAPS[this.#step], state.reservedBytes);
    if (state.bytes <= cap) return;
    const before = claimedBy(state);
    state.shrinkTo(cap);
    if (claimedBy(state) === before) return;
    this.#claim.subtract(before - claimedBy(state));
    this.#onShrink(series);
  }
}
