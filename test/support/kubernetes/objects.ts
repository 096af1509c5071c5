/** Objects in the shape and of about the size that a cluster has. The benchmark uses these too. */
import { createHash } from "node:crypto";

const hex = (text) => createHash("sha256").update(text).digest("hex");

export const uidOf = (name) => hex(name).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
export const containerIdOf = (pod, container = "app") => hex(`${pod}/${container}`);
export const ownedBy = (kind, name) => [{ apiVersion: "apps/v1", kind, name, uid: uidOf(name), controller: true }];

export const CREATED = "2026-01-02T03:04:05Z";
export const TEMPLATE_HASH = "7d9c8b6f5d";

export function objectOf(kind, name, metadata = {}) {
  return { kind, metadata: { name, uid: uidOf(name), creationTimestamp: CREATED, ...metadata } };
}

/** The server's record of who set each field, which is most of a real pod's 8 KB. */
const managedFields = ["kube-controller-manager", "kubelet"].map((manager) => ({
  manager,
  operation: "Update",
  fieldsType: "FieldsV1",
  fieldsV1: Object.fromEntries(
    Array.from({ length: 60 }, (_, i) => [`k:{"name":"FIELD_${i}"}`, { ".": {}, "f:name": {}, "f:value": {} }]),
  ),
}));

/** A running pod of a Deployment. `images` is by container; `metadata`, `spec` and `status` are merged over the rest. */
export function podOf(name, options = {}) {
  const {
    ip = undefined,
    deployment = "web",
    node = "node-1",
    images = { app: "registry.test:5000/web:1.2" },
  } = options;
  const containers = Object.entries(images).map(([name, image]) => ({ name, image }));
  return {
    ...objectOf("Pod", name, {
      namespace: "shop",
      ownerReferences: ownedBy("ReplicaSet", `${deployment}-${TEMPLATE_HASH}`),
      managedFields,
      ...options.metadata,
      labels: { "pod-template-hash": TEMPLATE_HASH, ...options.metadata?.labels },
    }),
    spec: { nodeName: node, containers, ...options.spec },
    status: {
      phase: "Running",
      startTime: CREATED,
      ...(ip && { podIP: ip, podIPs: [{ ip }] }),
      containerStatuses: containers.map((container) => ({
        ...container,
        containerID: `containerd://${containerIdOf(name, container.name)}`,
        imageID: `registry.test:5000/web@sha256:${hex("image")}`,
      })),
      ...options.status,
    },
  };
}
