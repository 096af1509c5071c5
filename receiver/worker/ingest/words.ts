/** Finds bytes in a line four at a time. A word is a little-endian 32-bit integer, so its first byte is its lowest. */

export const SPACE = 0x20;
export const COLON = 0x3a;
export const PIPE = 0x7c;
export const AT = 0x40;
export const UPPER_T = 0x54;
export const ZERO = 0x30;
export const DELETE = 0x7f;
export const LOWER_CASE_BIT = 0x20;
const LOWER_A = 0x61;
const LOWER_Z = 0x7a;

/** A byte times this is the pattern that `matchBytes` takes. */
export const EACH_BYTE = 0x01010101;
export const HIGH_BITS = 0x80808080 | 0;

/** Sets the high bit of the word's first byte that equals the pattern's, and perhaps of later ones. */
export function matchBytes(word: number, pattern: number): number {
  const difference = word ^ pattern;
  return (difference - EACH_BYTE) & ~difference & HIGH_BITS;
}

/** All bits up to and including the first matched byte. */
export function maskThrough(matches: number): number {
  return matches ^ (matches - 1);
}

export function indexOfLast(mask: number): number {
  return (31 - Math.clz32(mask)) >> 3;
}

/** The word with `pattern`'s byte in place of the last one under the mask, and zeros after it. */
export function endedWith(word: number, mask: number, pattern: number): number {
  const before = mask >>> 8;
  return (word & before) | (pattern & mask & ~before);
}

/** All bits of a word's first bytes, of which there are 1 to 4. */
export function maskOfBytes(count: number): number {
  return (-1 >>> (32 - 8 * count)) | 0;
}

export function isLetter(byte: number): boolean {
  return (byte | LOWER_CASE_BIT) >= LOWER_A && (byte | LOWER_CASE_BIT) <= LOWER_Z;
}
