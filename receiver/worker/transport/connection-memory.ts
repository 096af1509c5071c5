/** What stream connections take from the memory budget. */
import { MemoryClaim, MIB } from "../../../model/memory.ts";

/** Connections leave this much for lines, or those that were admitted could not finish a long one. */
const KEPT_FOR_LINES = MIB;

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
  #lineBytes = 0;

  /** Takes what a new connection needs, if there is room. No line is given up for one that would not fit even then. */
  take(bytes: number): boolean {
    const fits = this.#claim.hasRoomFor(bytes + KEPT_FOR_LINES - this.#lineBytes) && this.#makeRoom(bytes);
    if (fits) this.#claim.add(bytes);
    return fits;
  }

  giveBack(bytes: number): void {
    this.#claim.subtract(bytes);
  }

  /** `bytes` replaces what the holder had. */
  holdLine(holder: LineHolder, bytes: number): boolean {
    this.releaseLine(holder);
    if (!this.#makeRoom(bytes)) return false;
    this.#claim.add(bytes);
    this.#lineBytes += bytes;
    this.#holders.set(holder, bytes);
    return true;
  }

  releaseLine(holder: LineHolder): void {
    const bytes = this.#holders.get(holder) ?? 0;
    this.giveBack(bytes);
    this.#lineBytes -= bytes;
    this.#holders.delete(holder);
  }

  #makeRoom(bytes: number): boolean {
    for (const holder of this.#holders.keys()) {
      if (this.#claim.hasRoomFor(bytes)) break;
      holder.giveUpLine();
    }
    return this.#claim.hasRoomFor(bytes);
  }
}
