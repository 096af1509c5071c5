/**
 * Every agent of a fleet must place a stream on the same backend, whatever its version or the order of its tags. So
 * these functions have no seed, and what they return must never change.
 */
import { attributeText } from "../../model/attributes.ts";
import type { Attributes, AttributeValue } from "../../model/metrics.ts";

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** MurmurHash3's finalizer: each bit of the input reaches every bit of the result. */
function scramble(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

export function combine(first: number, second: number): number {
  return scramble(scramble(first) + second);
}

/** FNV-1a over UTF-16 code units. A lone surrogate counts as the U+FFFD that it is sent as. */
export function hashText(text: string): number {
  const sent = text.toWellFormed();
  let hash = FNV_OFFSET;
  for (let i = 0; i < sent.length; i++) hash = Math.imul(hash ^ sent.charCodeAt(i), FNV_PRIME);
  return hash | 0;
}

export function hashAttribute(key: string, value: AttributeValue): number {
  return combine(hashText(key), hashText(attributeText(value)));
}

const known = new WeakMap<Attributes, number>();

/** A sum, so that order plays no part. It is computed once for each series. */
export function hashAttributes(attributes: Attributes): number {
  let hash = known.get(attributes);
  if (hash === undefined) {
    hash = 0;
    for (const key in attributes) hash = (hash + hashAttribute(key, attributes[key])) | 0;
    known.set(attributes, hash);
  }
  return hash;
}
