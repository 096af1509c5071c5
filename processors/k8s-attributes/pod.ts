/** Reduces a pod of the API to what finds it and what `extract` wants of it. */
import { compileRegex } from "../../config/regex.ts";
import type { Attributes, AttributeValue } from "../../model/metrics.ts";
import type { ApiPod, ContainerSpec, ContainerStatus } from "./api/objects.ts";
import { type Config, WORKLOADS, type Workload, wantedMetadata } from "./config.ts";
import { fieldReader } from "./fields.ts";

export interface Container {
  readonly name: string;
  /** The running container's id, and that of the one before a restart. */
  readonly ids: readonly string[];
  readonly attributes: Attributes;
}

export interface Pod {
  /** Its UID, and for a static pod also the one by which the kubelet names its cgroup. */
  readonly uids: readonly string[];
  readonly name: string;
  readonly namespace: string;
  readonly node: string;
  /** Empty on the host's network, where the address is the node's. */
  readonly ips: readonly string[];
  readonly startedAtMs: number;
  /** A pod that has ended still shows its address, which another pod may have by now. */
  readonly hasEnded: boolean;
  readonly isExcluded: boolean;
  readonly owner: Owner | undefined;
  readonly attributes: Attributes;
  readonly containers: readonly Container[];
}

export interface Owner {
  readonly kind: Workload;
  readonly name: string;
  readonly uid: string;
}

type Candidates = Readonly<Record<string, AttributeValue | undefined>>;

const IGNORE_ANNOTATION = "opentelemetry.io/k8s-processor/ignore";
const MIRROR_ANNOTATION = "kubernetes.io/config.mirror";
const MINUTE_MS = 60_000;
const CRON_JOB_SKEW_MS = 24 * 60 * MINUTE_MS;

function present(texts: readonly (string | undefined)[]): string[] {
  return [...new Set(texts)].filter((text): text is string => Boolean(text));
}

export function ownerOf({ metadata }: ApiPod): Owner | undefined {
  for (const { kind, name, uid } of metadata.ownerReferences ?? []) {
    const workload = WORKLOADS.find((workload) => workload === kind.toLowerCase());
    if (workload) return { kind: workload, name, uid };
  }
  return undefined;
}

/** A Deployment names its ReplicaSets after the hash of their pods' template, so they need not be watched. */
function deploymentOf(replicaSet: string, { metadata }: ApiPod): string | undefined {
  const suffix = `-${metadata.labels?.["pod-template-hash"]}`;
  return replicaSet.endsWith(suffix) ? replicaSet.slice(0, -suffix.length) : undefined;
}

/** A CronJob names its Jobs after the minute for which they are scheduled, which tells them from `backup-20260101`. */
function cronJobOf(job: string, { metadata }: ApiPod): string | undefined {
  const [, name, minutes] = /^(.+)-(\d{8})$/.exec(job) ?? [];
  const skewMs = Date.parse(metadata.creationTimestamp ?? "") - Number(minutes) * MINUTE_MS;
  return Math.abs(skewMs) <= CRON_JOB_SKEW_MS ? name : undefined;
}

function podCandidates(pod: ApiPod, owner: Owner | undefined): Candidates {
  const { name, namespace, uid, creationTimestamp, labels = {} } = pod.metadata;
  const deployment = owner?.kind === "replicaset" ? deploymentOf(owner.name, pod) : undefined;
  const cronJob = owner?.kind === "job" ? cronJobOf(owner.name, pod) : undefined;
  const application = labels["app.kubernetes.io/instance"] || labels["app.kubernetes.io/name"];
  return {
    "k8s.namespace.name": namespace,
    "k8s.node.name": pod.spec?.nodeName,
    "k8s.pod.name": name,
    "k8s.pod.uid": uid,
    "k8s.pod.hostname": pod.spec?.hostname,
    "k8s.pod.ip": pod.status?.podIP,
    "k8s.pod.start_time": creationTimestamp,
    ...(owner && { [`k8s.${owner.kind}.name`]: owner.name, [`k8s.${owner.kind}.uid`]: owner.uid }),
    ...(deployment && { "k8s.deployment.name": deployment }),
    ...(cronJob && { "k8s.cronjob.name": cronJob }),
    "service.namespace": namespace,
    "service.name": application || deployment || cronJob || owner?.name || name,
    "service.version": labels["app.kubernetes.io/version"],
  };
}

function withoutRuntime(id: string | undefined): string | undefined {
  return id?.replace(/^[\w-]+:\/\//, "");
}

function containerCandidates({ metadata }: ApiPod, spec: ContainerSpec, status?: ContainerStatus): Candidates {
  const [reference, digest] = (spec.image ?? "").split("@");
  // A colon before the last slash is a registry's port.
  const tag = /:([^:/]+)$/.exec(reference)?.[1];
  const imageId = withoutRuntime(status?.imageID);
  return {
    "k8s.container.name": spec.name,
    "container.id": withoutRuntime(status?.containerID),
    "container.image.name": tag ? reference.slice(0, -tag.length - 1) : reference,
    "container.image.tag": tag ?? "latest",
    "container.image.tags": [tag ?? "latest"],
    "container.image.repo_digests": imageId?.includes("@") ? [imageId] : undefined,
    "service.instance.id": `${metadata.namespace}.${metadata.name}.${spec.name}`,
    "service.version": present([tag, digest]).join("@"),
  };
}

/** Plain names, as the default ones are, do without the engine for regular expressions and its memory. */
function nameMatcher(pattern: string): (name: string) => boolean {
  if (/^[\w-]*$/.test(pattern)) return (name) => name.includes(pattern);
  const regex = compileRegex(pattern);
  return (name) => regex.test(name);
}

export function podReader(config: Config): (pod: ApiPod) => Pod {
  const wanted = wantedMetadata(config);
  const readFields = fieldReader(config, "pod");
  const exclusions = config.exclude.pods.map(({ name }) => nameMatcher(name));
  const select = (candidates: Candidates): Attributes =>
    Object.fromEntries(Object.entries(candidates).filter(([key, value]) => value && wanted.has(key))) as Attributes;

  return (pod) => {
    const { metadata, spec = {}, status = {} } = pod;
    const owner = ownerOf(pod);
    const statuses = [...(status.containerStatuses ?? []), ...(status.initContainerStatuses ?? [])];
    const containers = [...(spec.containers ?? []), ...(spec.initContainers ?? [])].map((container) => {
      const state = statuses.find(({ name }) => name === container.name);
      const ids = present([state?.containerID, state?.lastState?.terminated?.containerID].map(withoutRuntime));
      return { name: container.name, ids, attributes: select(containerCandidates(pod, container, state)) };
    });
    return {
      uids: present([metadata.uid, metadata.annotations?.[MIRROR_ANNOTATION]]),
      name: metadata.name,
      namespace: metadata.namespace ?? "",
      node: spec.nodeName ?? "",
      ips: spec.hostNetwork ? [] : present([status.podIP, ...(status.podIPs ?? []).map(({ ip }) => ip)]),
      startedAtMs: Date.parse(status.startTime ?? metadata.creationTimestamp ?? "") || 0,
      hasEnded: status.phase === "Succeeded" || status.phase === "Failed",
      isExcluded:
        metadata.annotations?.[IGNORE_ANNOTATION]?.trim().toLowerCase() === "true" ||
        exclusions.some((matches) => matches(metadata.name)),
      owner,
      attributes: { ...select(podCandidates(pod, owner)), ...readFields(pod) },
      containers,
    };
  };
}
