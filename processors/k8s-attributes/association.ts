/** `pod_association`: a pod and a resource each give keys, and they belong together when they share one. */
import { isIP } from "node:net";
import { getAttribute } from "../../model/attributes.ts";
import type { Attributes } from "../../model/metrics.ts";
import { CLIENT_ADDRESS } from "../shared/identity.ts";
import type { Config } from "./config.ts";
import type { Pod } from "./pod.ts";

/** The resource attributes that must all be equal to the pod's. */
type Rule = readonly string[];

const BY_ORIGIN: readonly Rule[] = [["k8s.pod.uid"], ["container.id"]];
const ADDRESSES = ["k8s.pod.ip", "ip", CLIENT_ADDRESS, "host.name"];

/** What the receiver sets to keep senders apart. */
export const ORIGIN_ATTRIBUTES = ["k8s.pod.uid", "container.id", "k8s.container.name", CLIENT_ADDRESS];

export function textOf(attributes: Attributes, key: string): string {
  const value = getAttribute(attributes, key);
  return typeof value === "string" ? value : "";
}

/** A socket for both families shows an IPv4 sender as an IPv6 address. */
export function addressOf(attributes: Attributes, key: string): string {
  const address = textOf(attributes, key).replace(/^::ffff:(?=\d+\.)/, "");
  return isIP(address) ? address : "";
}

function valuesOf(pod: Pod, name: string): readonly string[] {
  if (ADDRESSES.includes(name)) return pod.ips;
  if (name === "k8s.pod.uid") return pod.uids;
  if (name === "k8s.pod.name") return [pod.name];
  if (name === "k8s.namespace.name") return [pod.namespace];
  if (name === "container.id") return pod.containers.flatMap(({ ids }) => ids);
  return [textOf(pod.attributes, name)].filter(Boolean);
}

/** All attributes that hold an address share their keys, so that a pod needs only one for each address. */
function partOf(name: string, value: string): string {
  return `${ADDRESSES.includes(name) ? "ip" : name}=${value}\n`;
}

export class Association {
  readonly #rules: readonly Rule[];

  constructor({ pod_association }: Config) {
    const rules: readonly Rule[] = pod_association.map(({ sources }) =>
      sources.map(({ from, name }) => (from === "connection" ? CLIENT_ADDRESS : name)),
    );
    // The receiver gives a sender's address only when it knows nothing better, so `connection` stands for that too.
    const usesSender = rules.some((rule) => rule.length === 1 && rule[0] === CLIENT_ADDRESS);
    this.#rules =
      rules.length === 0
        ? [...BY_ORIGIN, ...ADDRESSES.map((name) => [name])]
        : rules.concat(usesSender ? BY_ORIGIN : []);
  }

  keysOfPod(pod: Pod): string[] {
    const extend = (keys: string[], name: string): string[] =>
      keys.flatMap((key) => valuesOf(pod, name).map((value) => key + partOf(name, value)));
    return [...new Set(this.#rules.flatMap((rule) => rule.reduce(extend, [""])))];
  }

  /** In the order of the rules, leaving out those for which the resource lacks an attribute. */
  keysOfResource(attributes: Attributes): string[] {
    return this.#rules.flatMap((rule) => {
      const values = rule.map((name) => (ADDRESSES.includes(name) ? addressOf : textOf)(attributes, name));
      return values.includes("") ? [] : [rule.map((name, i) => partOf(name, values[i])).join("")];
    });
  }
}
