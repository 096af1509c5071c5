/** Where a value falls in an exponential histogram. An index at a lower scale is the finest index shifted right. */

export const MAX_SCALE = 20;
const BUCKETS_PER_OCTAVE = 2 ** MAX_SCALE;
const INDEX_PER_LOG = Math.LOG2E * BUCKETS_PER_OCTAVE;
const MIN_NORMAL = 2 ** -1022;

/** The bucket of a positive, finite value at scale 20. Upper bounds are inclusive. */
export function finestIndex(value: number): number {
  const index = Math.floor(Math.log(value) * INDEX_PER_LOG) | 0;
  const besidePowerOfTwo = ((index + 1) & (BUCKETS_PER_OCTAVE - 2)) === 0;
  return besidePowerOfTwo || value < MIN_NORMAL ? exactIndex(value, index) : index;
}

/** The logarithm's rounding must not decide on which side of a power of two a value lies. */
function exactIndex(value: number, nearIndex: number): number {
  const exponent = Math.max((nearIndex + 1) >> MAX_SCALE, -1022);
  return (exponent << MAX_SCALE) - (value <= 2 ** exponent ? 1 : 0);
}

/** By how much the scale must drop for the indexes `lowest` to `highest` to fit into `size` buckets. */
export function shiftToFit(lowest: number, highest: number, size: number): number {
  let shift = 0;
  while ((highest >> shift) - (lowest >> shift) >= size) shift++;
  return shift;
}
