/**
 * Whose series it is, as one text: the `sender` of a series' identity, and of a stored gauge. It is empty for nobody in
 * particular, an IP address, or `pod UID/container id/container name`, of which each part may be empty.
 */
import type { Attributes } from "../../../model/metrics.ts";

const KEYS = ["k8s.pod.uid", "container.id", "k8s.container.name"];
const SHORT_ID_LENGTH = 12;

/** What a part may be. It then needs no escaping here or in JSON. */
export const ORIGIN_PART = /^[\w.-]{1,128}$/;

export function originText(podUid: string, containerId: string, containerName: string): string {
  return `${podUid}/${containerId}/${containerName}`;
}

/** The attributes of the origin's resource. */
export function attributesOfOrigin(text: string): Attributes {
  if (!text.includes("/")) return text === "" ? {} : { "client.address": text };
  return Object.fromEntries(text.split("/").flatMap((part, i) => (part === "" ? [] : [[KEYS[i], part]])));
}

/** A sender for people to read, such as `pod 2c48913c-… at 10.0.0.5:4321`. */
export function describeSender(text: string, address: string): string {
  if (!text.includes("/")) return address;
  const [podUid, containerId] = text.split("/");
  return `${podUid === "" ? `container ${containerId.slice(0, SHORT_ID_LENGTH)}` : `pod ${podUid}`} at ${address}`;
}
