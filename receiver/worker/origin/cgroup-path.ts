/** Reads the container and the pod from a cgroup's path. */

export interface Origin {
  readonly containerId: string | undefined;
  readonly podUid: string | undefined;
}

/**
 * The cgroupfs driver names a container's cgroup by its id, to which CRI-O adds `crio-`. The systemd driver writes
 * `docker-ID.scope`, `cri-containerd-ID.scope`, `crio-ID.scope` or `libpod-ID.scope`, and containerd without systemd
 * leaves `slice:cri-containerd:ID`. ECS on Fargate has ids of its own form. `conmon` watches a container from outside.
 */
const CONTAINER = /(?:^|[-:])(?<!conmon-)([\da-f]{64}|[\da-f]{32}-\d+)(?:\.scope)?$/;
/** `podUID`, or `kubepods-burstable-podUID.slice` with underscores. A static pod has a hash in place of a UID. */
const POD = /(?:^|-)pod([\da-f]{8}(?:[-_][\da-f]{4}){3}[-_][\da-f]{12}|[\da-f]{32})(?:$|\.slice)/;

/** The innermost of each wins: in kind, and in Docker in Docker, the node is a container too. */
export function originOfPath(path: string): Origin | undefined {
  let containerId: string | undefined;
  let podUid: string | undefined;
  for (const name of path.split("/")) {
    const pod = POD.exec(name)?.[1];
    if (pod !== undefined) [podUid, containerId] = [pod.replaceAll("_", "-"), undefined];
    containerId = CONTAINER.exec(name)?.[1] ?? containerId;
  }
  return containerId === undefined && podUid === undefined ? undefined : { containerId, podUid };
}

/** `/proc/PID/cgroup` has a row `id:controllers:path` for each hierarchy. With v1, some may be left at their root. */
export function originOfCgroupFile(text: string): Origin | undefined {
  const origins = text.split("\n").map((row) => originOfPath(row.replace(/^\d+:[^:]*:/, "")));
  return origins.find((origin) => origin?.containerId !== undefined) ?? origins.find(Boolean);
}

/** Keeps the known object if nothing has changed, so that callers can cache against it. */
export function unlessSame(found: Origin | undefined, known: Origin | undefined): Origin | undefined {
  return found?.containerId === known?.containerId && found?.podUid === known?.podUid ? known : found;
}
