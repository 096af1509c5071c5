/** Lets whoever shows a line's sender ask for its pod, which only a processor knows. The process is on one cluster. */
import type { Attributes } from "./metrics.ts";

/** From an origin's resource attributes to `namespace/name`. */
type PodNamer = (origin: Attributes) => string | undefined;

const namers = new Set<PodNamer>();

/** Returns the way to withdraw it. */
export function offerPodNames(namer: PodNamer): () => void {
  namers.add(namer);
  return () => namers.delete(namer);
}

/** The sender's pod if it is known, and otherwise `sender` itself. Without an origin, it goes by the sender's IP. */
export function podOrSender(sender: string, origin?: Attributes): string {
  for (const namer of namers) {
    const name = namer(origin ?? { "client.address": sender.replace(/^\[?(.*?)\]?:\d+$/, "$1") });
    if (name !== undefined) return name;
  }
  return sender;
}
