/** Reads the 16 or 17 digits in which most languages print a double, exactly and without making a string. */
import { ZERO } from "./words.ts";

/** Each is an exact double. */
export const POWERS_OF_TEN = Float64Array.from({ length: 21 }, (_, exponent) => Number(`1e${exponent}`));
/** One more digit leaves a number below this exact. */
const ROOM_FOR_DIGIT = 1e14;
const MAX_LOW_DIGITS = 4;
/** Splits a double into two halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

/** What rounding took from `product`, which is `a` times `b`. This is Dekker's method. */
function errorOfProduct(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * The digits from `start` to `end`, with a point at `dot` or -1. NaN beyond 19 significant digits or 20 decimals.
 *
 * The digits are held as the sum of two doubles, and their quotient is corrected by its exact remainder. That is right
 * to 103 bits, and within these limits no decimal comes within 101 bits of a tie without being one.
 */
export function readLongDecimal(bytes: Buffer, start: number, end: number, dot: number): number {
  let high = 0;
  let low = 0;
  let lowDigits = 0;
  for (let at = start; at < end; at++) {
    if (at === dot) continue;
    if (high < ROOM_FOR_DIGIT) high = high * 10 + (bytes[at] - ZERO);
    else {
      low = low * 10 + (bytes[at] - ZERO);
      lowDigits++;
    }
  }
  const decimals = dot === -1 ? 0 : end - dot - 1;
  if (lowDigits > MAX_LOW_DIGITS || decimals >= POWERS_OF_TEN.length) return Number.NaN;
  const divisor = POWERS_OF_TEN[decimals];
  const shifted = high * POWERS_OF_TEN[lowDigits];
  const rest = errorOfProduct(high, POWERS_OF_TEN[lowDigits], shifted) + low;
  const whole = shifted + rest;
  const lost = rest - (whole - shifted);
  const quotient = whole / divisor;
  const product = quotient * divisor;
  return quotient + (whole - product - errorOfProduct(quotient, divisor, product) + lost) / divisor;
}
