/**
 * Series state lives in typed arrays, outside the JavaScript heap, where it costs the garbage collector nothing.
 * A fresh array takes no memory until it is written to, so arrays are sized generously and resized rarely.
 */
import { release } from "../../bytes.ts";

type Column = Float64Array<ArrayBuffer> | Int32Array<ArrayBuffer> | Uint16Array<ArrayBuffer> | Uint8Array<ArrayBuffer>;

const MIN_LENGTH = 1024;
/** Growing copies a column into fresh pages, so it grows in large steps. They are capped to spare the address space. */
const GROWTH = 16;
const MAX_STEP = 2 ** 25;
const SHRINK_AT = 4;
/** The most elements that a 32-bit offset can address. */
export const MAX_LENGTH = 2 ** 31 - 8;

/** A multiple of 8, so that columns of any type can be viewed as doubles. */
function roomFor(length: number): number {
  const grown = Math.min(Math.max(length, MIN_LENGTH) * GROWTH, Math.max(length + MAX_STEP, length * 2));
  return Math.min(Math.ceil(grown / 8) * 8, MAX_LENGTH);
}

/** Whether `fit` would replace the column. */
export function needsResize(column: Column, length: number): boolean {
  return length > column.length || roomFor(length) * SHRINK_AT < column.length;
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
  return new Type(roomFor(length));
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
