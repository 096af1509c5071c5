/** Finds the points of a batch whose attributes no other has. They share no document, so they need not wait for one. */
import { attributeText } from "../../model/attributes.ts";
import type { Attributes, Batch } from "../../model/metrics.ts";
import { hashText } from "./bill/hash.ts";

/** In a receiver's batch, about 3% of the lone points then share a slot, which only makes them wait. */
const SLOTS = 2 ** 16;

/** Equal attributes get the same slot, whatever the order of their keys. */
function slotOf(attributes: Attributes): number {
  let sum = 0;
  for (const key in attributes) sum = (sum + hashText(attributeText(attributes[key]))) | 0;
  return sum & (SLOTS - 1);
}

/** The test takes a point's place in the batch. */
export function findLonePoints({ resourceMetrics }: Batch): (index: number) => boolean {
  const counts = new Uint8ClampedArray(SLOTS);
  const slots: number[] = [];
  for (const { scopeMetrics } of resourceMetrics) {
    for (const { metrics } of scopeMetrics) {
      for (const { dataPoints } of metrics) {
        for (const { attributes } of dataPoints) {
          const slot = slotOf(attributes);
          counts[slot]++;
          slots.push(slot);
        }
      }
    }
  }
  return (index) => counts[slots[index]] === 1;
}
