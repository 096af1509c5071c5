/** Reads the 16 or 17 digits in which most languages print a double, exactly and without making a string. */

/** Each is an exact double. */
export const POWERS_OF_TEN = Float64Array.from({ length: 21 }, (_, exponent) => Number(`1e${exponent}`));
const MAX_DIGITS_VALUE = 1e19;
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
 * The number that has these digits and so many decimals, or NaN beyond 19 significant digits or 20 decimals. `rounded`
 * is the digits as they were added up in a double, and `wrapped` as in a 32-bit integer, which tells what that lost.
 *
 * The quotient is corrected by its exact remainder. That is right to 103 bits, and within these limits no decimal comes
 * within 101 bits of a tie without being one.
 */
export function longDecimal(rounded: number, wrapped: number, decimals: number): number {
  if (rounded >= MAX_DIGITS_VALUE || decimals >= POWERS_OF_TEN.length) return Number.NaN;
  const error = (wrapped - (rounded | 0)) | 0;
  const whole = rounded + error;
  const lost = error - (whole - rounded);
  const divisor = POWERS_OF_TEN[decimals];
  const quotient = whole / divisor;
  const product = quotient * divisor;
  return quotient + (whole - product - errorOfProduct(quotient, divisor, product) + lost) / divisor;
}
