import type { Attributes } from "../../model/metrics.ts";
import { podOrSender } from "../../model/pod-names.ts";

/** Names the sender's pod in its place, where a processor knows it. */
export function withPod<Seen extends { readonly sender: string; readonly origin?: Attributes }>(seen: Seen): Seen {
  const sender = podOrSender(seen.sender, seen.origin);
  return sender === seen.sender ? seen : { ...seen, sender };
}
