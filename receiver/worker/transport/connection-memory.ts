/** What stream connections take from the memory budget. */
import { MemoryClaim } from "../../../model/memory.ts";

/** Holds a long line that has not ended yet. */
export interface LineHolder {
  /** Counts the line as lost, and gives its memory back. */
  giveUpLine(): void;
}

/**
 * When the budget has no room, the lines that have been unfinished for longest are given up. Refusing the newcomer
 * instead would let clients that have stalled in mid-line keep out those that work.
 */
export class ConnectionMemory {
  readonly #claim = new MemoryClaim("connections");
  /** With their bytes, the oldest first. */
  readonly #holders = new Map<LineHolder, number>();

  /** False if there is no room even without any unfinished line. */
  take(bytes: number): boolean {
    for (const holder of this.#holders.keys()) {
      if (this.#claim.hasRoomFor(bytes)) break;
      holder.giveUpLine();
    }
    return this.#claim.tryAdd(bytes);
  }

  giveBack(bytes: number): void {
    this.#claim.subtract(bytes);
  }

  /** `bytes` replaces what the holder had. */
  holdLine(holder: LineHolder, bytes: number): boolean {
    this.releaseLine(holder);
    if (!this.take(bytes)) return false;
    this.#holders.set(holder, bytes);
    return true;
  }

  releaseLine(holder: LineHolder): void {
    this.giveBack(this.#holders.get(holder) ?? 0);
    this.#holders.delete(holder);
  }
}
