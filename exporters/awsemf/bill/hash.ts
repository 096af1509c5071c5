/** Hashes what makes a metric a billed one of its own: its namespace, its name, and its dimensions with their values. */

/** MurmurHash3's finaliser, after which every bit depends on every other. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export function hashText(text: string, seed = 0x811c9dc5): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return mix(hash);
}

/** A sum, because the order of the dimensions makes no difference to CloudWatch. */
export function hashSet(labelHashes: readonly number[], labels: readonly { readonly index: number }[]): number {
  let sum = 0;
  for (const label of labels) sum = (sum + labelHashes[label.index]) | 0;
  return sum;
}
