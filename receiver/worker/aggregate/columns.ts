/**
 * Series state lives in typed arrays, outside the JavaScript heap, where it costs the garbage collector nothing.
 * A large array takes no memory until it is written to, so those are sized generously and resized rarely.
 */
import { release } from "../release.ts";

type Column = Float64Array<ArrayBuffer> | Int32Array<ArrayBuffer> | Uint16Array<ArrayBuffer> | Uint8Array<ArrayBuffer>;

const MIN_LENGTH = 1024;
/**
 * malloc maps a block of over 32 MiB afresh, and gives it straight back. It may cut a smaller one from used memory,
 * which it must then fill with zeros, and keep when the block is freed. So a column only doubles while it is small.
 */
const MAPPED_BYTES = 33 * 2 ** 20;
const SMALL_BYTES = 2 ** 19;
/** Growing copies a column into fresh pages, so a large one grows in large steps. They are capped to spare the address space. */
const GROWTH = 16;
const MAX_STEP = 2 ** 25;
const SHRINK_AT = 4;
/** The most elements that a 32-bit offset can address. */
export const MAX_LENGTH = 2 ** 31 - 8;

/** A multiple of 8, so that columns of any type can be viewed as doubles. */
function roomFor({ BYTES_PER_ELEMENT }: Column, length: number): number {
  if (length * BYTES_PER_ELEMENT < SMALL_BYTES) return Math.ceil(Math.max(length, MIN_LENGTH) / 4) * 8;
  const grown = Math.min(length * GROWTH, Math.max(length + MAX_STEP, length * 2));
  return Math.min(Math.ceil(Math.max(grown, MAPPED_BYTES / BYTES_PER_ELEMENT) / 8) * 8, MAX_LENGTH);
}

/** Whether `fit` would replace the column. */
export function needsResize(column: Column, length: number): boolean {
  return length > column.length || roomFor(column, length) * SHRINK_AT < column.length;
}

/** The column itself if it suits `length` elements, or else a larger or smaller one with the same first elements. */
export function fit<T extends Column>(column: T, length: number): T {
  if (!needsResize(column, length)) return column;
  const resized = allocateLike(column, length);
  resized.set(column.subarray(0, length));
  release(column);
  return resized;
}

/** An empty column of the same type, with room to grow beyond `length`. */
export function allocateLike<T extends Column>(column: T, length: number): T {
  const Type = column.constructor as new (length: number) => T;
  return new Type(roomFor(column, length));
}

/** Hands out small whole numbers, reusing the lowest first so that the columns they index can shrink again. */
export class IdPool {
  /** Every id in use is below this. Id 0 is never handed out. */
  end = 1;
  #free: number[] = [];

  take(): number {
    return this.#free.pop() ?? this.end++;
  }

  /** Finds the ids that have been given up since the last call. */
  collect(isLive: (id: number) => boolean): void {
    while (this.end > 1 && !isLive(this.end - 1)) this.end--;
    this.#free = [];
    for (let id = this.end - 1; id > 0; id--) {
      if (!isLive(id)) this.#free.push(id);
    }
  }
}
