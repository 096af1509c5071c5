import * as z from "zod";
import { duration, ignored, positiveDuration, regexPattern, stringList } from "../../config/values.ts";

const DETECTORS = ["env", "system", "ecs", "ec2"] as const;

/** The Collector's other detectors. Their sections do nothing unless `detectors` lists them, which is an error. */
const OTHER_DETECTORS = [
  ...["akamai", "aks", "azure", "consul", "digitalocean", "docker", "dynatrace", "eks", "elasticbeanstalk", "gcp"],
  ...["heroku", "hetzner", "k8snode", "kubeadm", "lambda", "nova", "openshift", "oraclecloud", "scaleway", "vultr"],
];

const CLOUD = ["cloud.provider", "cloud.platform", "cloud.account.id", "cloud.region", "cloud.availability_zone"];
const ECS = [
  ...["cluster.arn", "launchtype", "task.arn", "task.family", "task.id", "task.revision"].map((k) => `aws.ecs.${k}`),
  ...["group.arns", "group.names", "stream.arns", "stream.names"].map((key) => `aws.log.${key}`),
];
const EC2 = ["host.id", "host.image.id", "host.name", "host.type"];
const SYSTEM_OPTIONAL = [
  ...["arch", "id", "interface", "ip", "mac"].map((key) => `host.${key}`),
  ...["cache.l2.size", "family", "model.id", "model.name", "stepping", "vendor.id"].map((key) => `host.cpu.${key}`),
  ...["build_id", "description", "name", "version"].map((key) => `os.${key}`),
];

export type Switches = Readonly<Record<string, { readonly enabled: boolean }>>;

function switches(on: readonly string[], off: readonly string[] = []): z.ZodPrefault<z.ZodType<Switches>> {
  const entries = [...on, ...off].map((name) => {
    const enabled = z.boolean().default(on.includes(name)).describe("Whether to set it.");
    return [name, z.strictObject({ enabled }).prefault({}).describe(`The attribute \`${name}\`.`)] as const;
  });
  return z.strictObject(Object.fromEntries(entries)).prefault({}).describe("The attributes to set.");
}

const timerDuration = duration.refine((ms) => ms < 2 ** 31, "must be under 596h");

const detector = z.enum(DETECTORS, {
  error: ({ input }) =>
    `the detector ${String(input)} is not supported; use ${DETECTORS.join(", ")}, ` +
    "or pass its attributes to env in OTEL_RESOURCE_ATTRIBUTES",
});

const env = z.strictObject({
  attributes: z
    .strictObject({
      included: stringList.default([]).describe("Takes only these keys. `*` and `?` are wildcards."),
      excluded: stringList.default([]).describe("Leaves out these keys."),
    })
    .prefault({})
    .describe("The keys to take from the environment."),
});

const system = z.strictObject({
  hostname_sources: z
    .array(z.enum(["dns", "os", "cname", "lookup"]))
    .default([])
    .describe("Where to get `host.name`; the first that answers wins. Empty means `dns`, then `os`."),
  resource_attributes: switches(["host.name", "os.type"], SYSTEM_OPTIONAL),
});

const ec2 = z
  .strictObject({
    tags: z.array(regexPattern).default([]).describe("The instance tags to set as `ec2.tag.<key>`."),
    tags_from_imds: z.boolean().default(false).describe("Reads tags from instance metadata. `tags` needs it."),
    fail_on_missing_metadata: z.boolean().default(false).describe("Like the processor's key, for this detector."),
    max_attempts: ignored("retry governs further attempts"),
    max_backoff: ignored("retry governs further attempts"),
    resource_attributes: switches([...CLOUD, ...EC2]),
  })
  .refine((config) => config.tags.length === 0 || config.tags_from_imds, {
    path: ["tags"],
    message: "reading tags with the EC2 API is not supported; allow tags in instance metadata and set tags_from_imds",
  });

const retry = z.strictObject({
  enabled: z.boolean().default(true).describe("Whether a failed detector is tried again."),
  initial_interval: positiveDuration.prefault("1s").describe("The first pause."),
  randomization_factor: z.number().min(0).max(1).default(0.5).describe("By how much a pause varies."),
  multiplier: z.number().min(1).default(2).describe("By how much each pause grows."),
  max_interval: positiveDuration.prefault("30s").describe("The longest pause."),
  max_elapsed_time: timerDuration.prefault("0s").describe("The time for all attempts. 0 means `timeout`."),
});

export const schema = z.strictObject({
  detectors: z
    .array(detector)
    .min(1, "needs at least one detector")
    .default(["env"])
    .describe("The detectors. The first to set an attribute wins."),
  override: z.boolean().default(true).describe("Whether detected attributes replace those that the resource has."),
  timeout: positiveDuration.prefault("5s").describe("The time for an attempt."),
  refresh_interval: timerDuration.prefault("0s").describe("How often to detect again. 0 means only at the start."),
  fail_on_missing_metadata: z
    .boolean()
    .default(false)
    .describe("Makes it an error when `ecs` or `ec2` finds no metadata service."),
  retry: retry.prefault({}).describe("Further attempts after a detector's error."),
  env: env.prefault({}).describe("The detector of `OTEL_RESOURCE_ATTRIBUTES` and `OTEL_SERVICE_NAME`."),
  system: system.prefault({}).describe("The detector of the host and its operating system."),
  ecs: z
    .strictObject({ resource_attributes: switches([...CLOUD, ...ECS]) })
    .prefault({})
    .describe("The detector of the Amazon ECS task."),
  ec2: ec2.prefault({}).describe("The detector of the Amazon EC2 instance."),
  ...(Object.fromEntries(OTHER_DETECTORS.map((name) => [name, ignored("that detector is not supported")])) as object),
});

export type Config = z.output<typeof schema>;
