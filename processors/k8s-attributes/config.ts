import * as z from "zod";
import { duration, ignored, positiveDuration, regexPattern, stringList, unsupported } from "../../config/values.ts";

export const WORKLOADS = ["deployment", "replicaset", "statefulset", "daemonset", "job", "cronjob"] as const;
export type Workload = (typeof WORKLOADS)[number];

const KINDS = ["pod", "namespace", "node", ...WORKLOADS] as const;
export type Kind = (typeof KINDS)[number];

const DEFAULT_METADATA = [
  ...["k8s.namespace.name", "k8s.pod.name", "k8s.pod.uid", "k8s.pod.start_time", "k8s.deployment.name"],
  ...["k8s.node.name", "container.image.name", "container.image.tags"],
];
const METADATA = new Set([
  ...DEFAULT_METADATA,
  ...WORKLOADS.flatMap((kind) => [`k8s.${kind}.name`, `k8s.${kind}.uid`]),
  ...["k8s.pod.hostname", "k8s.pod.ip", "k8s.node.uid", "k8s.cluster.uid", "k8s.container.name"],
  ...["container.id", "container.image.tag", "container.image.repo_digests"],
  ...["service.namespace", "service.name", "service.version", "service.instance.id"],
]);

const metadata = stringList.superRefine((names, context) => {
  for (const name of names.filter((name) => !METADATA.has(name))) {
    context.addIssue({ code: "custom", message: `${name} is not one of ${[...METADATA].sort().join(", ")}` });
  }
});

/** One of the words. As in the Collector, an empty text stands for the first, which is the default. */
function oneOf<const Words extends readonly [string, ...string[]]>(words: Words) {
  return z.preprocess((value) => (value === "" ? words[0] : value), z.enum(words)).prefault(words[0]);
}

const fieldRule = z
  .strictObject({
    tag_name: z
      .string()
      .default("")
      .describe("The attribute, such as `k8s.pod.label.<key>` if unset. With `key_regex`, `$$1` is the first group."),
    key: z.string().default("").describe("The key to take."),
    key_regex: regexPattern.default("").describe("Takes every key that this matches in full."),
    from: oneOf(KINDS).describe("The object to read. Each kind needs `list` and `watch` in the role."),
    regex: unsupported("extract the whole value, and cut it with the transform processor"),
  })
  .refine(({ key, key_regex }) => (key === "") !== (key_regex === ""), "needs either key or key_regex");
export type FieldRule = z.output<typeof fieldRule>;

const extract = z.strictObject({
  metadata: metadata
    .default([])
    .describe("The attributes to set. Empty means the pod, its namespace, node, Deployment and image."),
  labels: z.array(fieldRule).default([]).describe("The labels to set as attributes."),
  annotations: z.array(fieldRule).default([]).describe("The annotations to set as attributes."),
  otel_annotations: z
    .boolean()
    .default(false)
    .describe("Sets a pod's annotation `resource.opentelemetry.io/<name>` as the attribute `<name>`."),
  deployment_name_from_replicaset: ignored("a Deployment's name always comes from its ReplicaSet's name"),
});

const fieldTest = z.strictObject({
  key: z
    .string()
    .regex(/^[\w./-]+$/, "is not a label or field name")
    .describe("The key to test."),
  value: z.string().default("").describe("The value to compare with."),
  op: oneOf(["equals", "not-equals"]).describe("The test."),
});

const labelTest = fieldTest.extend({
  value: z
    .string()
    .regex(/^[\w.-]*$/, "is not a label value")
    .default("")
    .describe("The value to compare with."),
  op: oneOf(["equals", "not-equals", "exists", "does-not-exist"]).describe("The test."),
});

const filter = z.strictObject({
  node: z.string().default("").describe("Watches only this node's pods."),
  node_from_env_var: z.string().default("").describe("The variable that holds the node's name. It wins over `node`."),
  namespace: z
    .string()
    .regex(/^[a-z0-9-]*$/, "is not a namespace's name")
    .default("")
    .describe("Watches only this namespace."),
  fields: z.array(fieldTest).default([]).describe("Watches only pods whose fields pass these tests."),
  labels: z.array(labelTest).default([]).describe("Watches only pods whose labels pass these tests."),
});

const source = z
  .strictObject({
    from: z.enum(["connection", "resource_attribute"]).describe("The sender itself, or an attribute of the resource."),
    name: z.string().default("").describe("The attribute's key."),
  })
  .refine(({ from, name }) => from === "connection" || name !== "", "needs the attribute's name");

const association = z.strictObject({
  sources: z.array(source).min(1).max(4).describe("What must all be equal to the pod's."),
});

const FEW_REQUESTS = "one request is open at a time for each kind of object";

export const schema = z.strictObject({
  auth_type: z
    .enum(["serviceAccount", "kubeConfig", "none"])
    .default("serviceAccount")
    .describe("How to reach the API. `none` sends no credentials and does not check the server's certificate."),
  context: z.string().default("").describe("The kubeconfig's context, instead of its current one."),
  service_account_directory: z
    .string()
    .min(1)
    .default("/var/run/secrets/kubernetes.io/serviceaccount")
    .describe("The folder of the service account's `token` and `ca.crt`."),
  passthrough: z.boolean().default(false).describe("Only sets `k8s.pod.ip`, and does not use the API."),
  filter: filter.prefault({}).describe("The pods to watch."),
  pod_association: z
    .array(association)
    .default([])
    .describe("The ways to find a resource's pod, in order. Empty means by pod UID, container id, then IP."),
  exclude: z
    .strictObject({
      pods: z
        .array(z.strictObject({ name: regexPattern.describe("A regular expression for the pod's name.") }))
        .default([{ name: "jaeger-agent" }, { name: "jaeger-collector" }])
        .describe("The pods to leave alone."),
    })
    .prefault({})
    .describe("The pods whose metrics get no attributes."),
  extract: extract.prefault({}).describe("The attributes to set."),
  gauge_aggregation: z
    .enum(["sum", "mean", "min", "max"])
    .default("sum")
    .describe("How the gauges of several pods become one, when no extracted attribute tells the pods apart."),
  wait_for_metadata: z.boolean().default(false).describe("Delays the start until the pods are listed."),
  wait_for_metadata_timeout: positiveDuration.prefault("10s").describe("The wait after which the start fails."),
  pod_delete_grace_period: duration
    .prefault("120s")
    .describe("How long a deleted pod is remembered, besides the interval in which that time ends."),
  max_objects: z
    .int()
    .min(1)
    .default(50_000)
    .describe("The most pods to remember, and the most objects of each other kind."),
  watch_sync_period: ignored("the watch delivers every change, so nothing needs to be read again"),
  kube_api_qps: ignored(FEW_REQUESTS),
  kube_api_burst: ignored(FEW_REQUESTS),
  kubelet: unsupported("pods come from the API server; limit them with filter.node_from_env_var"),
});

export type Config = z.output<typeof schema>;

/** The names in `extract.metadata`, or the default ones. */
export function wantedMetadata({ extract }: Config): ReadonlySet<string> {
  return new Set(extract.metadata.length > 0 ? extract.metadata : DEFAULT_METADATA);
}
