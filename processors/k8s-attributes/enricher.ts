/** Gives each origin its pod's attributes. That is worked out again only when the cluster has changed. */
import { attributesKey } from "../../model/attributes.ts";
import type { Context } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import type { Attributes, Batch, Resource } from "../../model/metrics.ts";
import { canonical, memoize } from "../shared/cache.ts";
import { type Association, ORIGIN_ATTRIBUTES, textOf } from "./association.ts";
import type { Cluster } from "./cluster.ts";
import { type Config, wantedMetadata } from "./config.ts";
import type { Container, Pod } from "./pod.ts";
import type { Row } from "./table.ts";

/** What has become of one origin. */
export interface Match {
  resource: Resource;
  /** Undefined if `resource` is the origin's own, unchanged. */
  pod: Row<Pod> | undefined;
  miss: "no_origin" | "unknown_pod" | undefined;
  clusterVersion: number;
  /** The last flush in which it was counted as unmatched. */
  countedIn: number;
}

function newMatch(resource: Resource): Match {
  return { resource, pod: undefined, miss: undefined, clusterVersion: -1, countedIn: -1 };
}

function containerOf({ containers }: Pod, origin: Attributes): Container | undefined {
  const [name, id] = [textOf(origin, "k8s.container.name"), textOf(origin, "container.id")];
  const named = containers.find((container) => (name ? container.name === name : container.ids.includes(id)));
  // A container sends before the API shows its id, and in a pod of one it can be no other.
  return named ?? (name === "" && containers.length === 1 ? containers[0] : undefined);
}

export class Enricher {
  readonly #cluster: Cluster;
  readonly #association: Association;
  readonly #context: Context;
  readonly #graceMs: number;
  readonly #consumed: readonly string[];
  readonly #wantsInstance: boolean;
  readonly #unmatched: Counter;
  readonly #matchOf = memoize(newMatch);
  #flushes = 0;
  #longestIntervalMs = 0;
  #hasAdvised = false;

  constructor(config: Config, cluster: Cluster, association: Association, context: Context) {
    this.#cluster = cluster;
    this.#association = association;
    this.#context = context;
    this.#graceMs = config.pod_delete_grace_period;
    const wanted = wantedMetadata(config);
    this.#consumed = ORIGIN_ATTRIBUTES.filter((key) => !wanted.has(key));
    this.#wantsInstance = wanted.has("service.instance.id");
    this.#unmatched = context.metrics.counter(
      "otel_statsd_k8s_unmatched_origins",
      "Origins for which no pod was found, once in each flush.",
    );
  }

  /** One match for each of the batch's resources. */
  match({ resourceMetrics, partial }: Batch): Match[] {
    const { version } = this.#cluster;
    const now = performance.now();
    const matches = resourceMetrics.map(({ resource, scopeMetrics }) => {
      const match = this.#matchOf(resource);
      if (match.clusterVersion !== version) this.#update(match, resource, version);
      if (match.miss) this.#count(match, match.miss);
      // Idle series outlive their pod. An address is no reason to keep it, since an unwatched pod may have that now.
      if (match.pod?.deletedAt !== undefined && isNamedById(resource)) match.pod.deletedAt = now;
      const intervalMs = scopeMetrics[0]?.metrics[0]?.descriptor.statsd?.intervalMs ?? 0;
      this.#longestIntervalMs = Math.max(this.#longestIntervalMs, intervalMs);
      return match;
    });
    if (!partial) {
      this.#flushes++;
      // Forgetting only here, and an interval late, leaves a pod for the last flush of each receiver.
      this.#cluster.forgetDeletedBefore(now - this.#graceMs - this.#longestIntervalMs);
    }
    return matches;
  }

  /** What the origin would become, without counting or remembering it. */
  preview(origin: Resource): Resource {
    const match = newMatch(origin);
    this.#update(match, origin, this.#cluster.version);
    return match.resource;
  }

  #update(match: Match, origin: Resource, clusterVersion: number): void {
    const keys = this.#association.keysOfResource(origin.attributes);
    const found = this.#cluster.findPod(keys);
    match.clusterVersion = clusterVersion;
    match.miss = found ? undefined : keys.length > 0 ? "unknown_pod" : "no_origin";
    match.pod = found?.value.isExcluded ? undefined : found;
    const attributes = match.pod ? this.#attributesOf(match.pod.value, origin.attributes) : origin.attributes;
    // The exporters cache against the resource, so it stays the same object while its attributes do.
    if (attributesKey(attributes) === attributesKey(match.resource.attributes)) return;
    match.resource = match.pod ? { ...origin, attributes: canonical(attributes) } : origin;
  }

  #attributesOf(pod: Pod, origin: Attributes): Attributes {
    const kept = Object.entries(origin).filter(([key, value]) => value !== "" && !this.#consumed.includes(key));
    return {
      // Prometheus tells pods apart by this alone, so it is set even if the container is unknown.
      ...(this.#wantsInstance && { "service.instance.id": `${pod.namespace}.${pod.name}` }),
      ...this.#cluster.relatedAttributes(pod),
      ...containerOf(pod, origin)?.attributes,
      ...pod.attributes,
      ...Object.fromEntries(kept),
    };
  }

  #count(match: Match, reason: NonNullable<Match["miss"]>): void {
    if (match.countedIn === this.#flushes) return;
    match.countedIn = this.#flushes;
    this.#unmatched.add(1, { reason });
    if (reason !== "no_origin" || this.#hasAdvised) return;
    this.#hasAdvised = true;
    this.#context.logger.warn(
      "Metrics came with nothing to find their pod by; set origin_detection on the receiver, and check pod_association",
    );
  }
}

function isNamedById({ attributes }: Resource): boolean {
  return textOf(attributes, "k8s.pod.uid") !== "" || textOf(attributes, "container.id") !== "";
}
