import * as z from "zod";
import { ignored, regexPattern, secret, unsupported } from "../../config/values.ts";
import { deliveryKeys } from "../delivery/config.ts";
import { httpUrl, maxConnectionAge } from "../delivery/http-config.ts";
import { resourceConversion } from "../shared/resource-attributes.ts";
import { MAX_LOG_NAME, NOT_IN_GROUP_NAME, NOT_IN_STREAM_NAME, PLACEHOLDER, PLACEHOLDERS } from "./destination.ts";
import { MAX_DIMENSIONS, MAX_NAME, validName } from "./limits.ts";
import { UNITS } from "./units.ts";

const RETENTION_DAYS = [
  0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];
const MAX_TAGS = 50;

/** The Collector reads an empty string as "not set", which is also what an unset variable expands to. */
const optionalText = z.string().default("");

function isProxyUrl(text: string): boolean {
  return text === "" || httpUrl.safeParse(text).success;
}

function tagText(maxLength: number): z.ZodString {
  const rule = `must be 1 to ${maxLength} letters, digits, spaces and _.:/=+-@`;
  return z.string().refine((text) => /^[\p{L}\p{Z}\p{N}_.:/=+\-@]+$/u.test(text) && text.length <= maxLength, rule);
}

function logName(forbidden: RegExp, rule: string): z.ZodString {
  return z
    .string()
    .max(MAX_LOG_NAME)
    .refine((name) => name.replace(PLACEHOLDER, "_").search(forbidden) < 0, rule);
}

const labelMatcher = z.strictObject({
  label_names: z.array(z.string()).min(1).describe("The attributes whose values are joined. A missing one is empty."),
  separator: z.string().default(";").describe("What joins the values."),
  regex: regexPattern.min(1).describe("Searched for in the joined values."),
});

const dimensionSets = z
  .array(z.array(z.string()).max(MAX_DIMENSIONS, `has more than CloudWatch's ${MAX_DIMENSIONS} dimensions`))
  .default([]);

const prices = z.strictObject({
  metric_month: z.number().min(0).optional().describe("What one custom metric costs for a month."),
  log_gb: z.number().min(0).optional().describe("What it costs to ingest one GB of logs."),
});
export type Prices = z.output<typeof prices>;

const declaration = z.strictObject({
  metric_name_selectors: z.array(regexPattern).min(1).describe("The metrics whose name contains a match of any."),
  dimensions: dimensionSets.describe("Dimension sets. Each applies to the points that have all of its attributes."),
  label_matchers: z.array(labelMatcher).default([]).describe("Limits the declaration to points that match any."),
});

const descriptor = z.strictObject({
  metric_name: z.string().min(1).describe("The metric's exact name."),
  unit: z.enum(UNITS).describe("Its CloudWatch unit."),
  overwrite: z.boolean().default(false).describe("Replace the metric's own unit too, not only an empty one."),
});

const documentKeys = {
  namespace: optionalText
    .refine(
      (name) => name === "" || validName(name, MAX_NAME) === name,
      `must be at most ${MAX_NAME} printable ASCII characters, and not start with a colon`,
    )
    .describe("The metrics' namespace. Unset, it is the resource's `service.namespace`/`service.name`, or `default`."),
  dimension_rollup_option: z
    .enum(["ZeroAndSingleDimensionRollup", "SingleDimensionRollupOnly", "NoDimensionRollup"])
    .default("ZeroAndSingleDimensionRollup")
    .meta({ gate: "awsemf.nodimrollupdefault", gatedDefault: "NoDimensionRollup" })
    .describe("Also publish each metric under each single attribute, and under none."),
  metric_declarations: z.array(declaration).default([]).describe("If any are given, only these become metrics."),
  aggregation_dimensions: dimensionSets.describe(
    "Further dimension sets, beside the others. Each applies to the points that have all of its attributes.",
  ),
  drop_original_metrics: z
    .array(z.string())
    .default([])
    .describe("Metrics, by their name in CloudWatch, that are published only under `aggregation_dimensions`."),
  metric_descriptors: z.array(descriptor).default([]).describe("Units, by metric name."),
  otel_lib: z.string().optional().describe('The `OTelLib` dimension. Unset, it is the scope\'s name; `""` omits it.'),
  metric_separator: z
    .string()
    .regex(/^[!-~]*$/, "must be printable ASCII without spaces")
    .default(".")
    .describe("Replaces each dot in metric names. The CloudWatch agent uses `_`. Other keys see the name with dots."),
  detailed_metrics: z.boolean().default(false).describe("Send a summary as `_sum`, `_count` and its quantiles."),
  retain_initial_value_of_delta_metric: z
    .boolean()
    .default(false)
    .describe("Send the first point of a cumulative series, instead of only keeping it as the baseline."),
  resource_to_telemetry_conversion: resourceConversion,
  parse_json_encoded_attr_values: z
    .array(z.string())
    .default([])
    .describe("Attributes whose JSON text is embedded as JSON. Unless that is a string, they are no dimensions."),
  version: z.enum(["0", "1"]).default("1").describe("The version of the embedded metric format."),
  eks_fargate_container_insights_enabled: ignored("it applies to Container Insights metrics alone"),
};

const logKeys = {
  output_destination: z
    .string()
    .refine((name) => /^(cloudwatch|stdout)$/i.test(name), "must be cloudwatch or stdout")
    .default("cloudwatch")
    .describe("`cloudwatch` calls PutLogEvents; `stdout` prints one document a line."),
  log_group_name: logName(NOT_IN_GROUP_NAME, `may hold only letters, digits, _-/.# and ${PLACEHOLDERS.join(", ")}`)
    .refine((name) => !name.startsWith("aws/"), "must not start with aws/")
    .default("")
    .describe("The log group, with placeholders such as `{ClusterName}`. Unset, it is `/metrics/<namespace>`."),
  log_stream_name: logName(NOT_IN_STREAM_NAME, "must not hold : or *")
    .default("")
    .describe("The log stream, with placeholders such as `{TaskId}`. Unset, it is `otel-stream-<uuid>`."),
  log_retention: z
    .literal(RETENTION_DAYS)
    .default(0)
    .describe("Days that a created group keeps events. 0 is for ever."),
  tags: z
    .record(tagText(128), tagText(256))
    .refine((tags) => Object.keys(tags).length <= MAX_TAGS, `has more than ${MAX_TAGS} tags`)
    .default({})
    .describe("The tags of a created group."),
};

const sessionKeys = {
  region: optionalText
    .refine((region) => /^([a-z\d]+(-[a-z\d]+)*)?$/i.test(region), "is not a region such as us-west-2")
    .describe("Unset, it comes from `AWS_REGION`, the AWS profile or instance metadata."),
  local_mode: z.boolean().default(false).describe("Never ask instance metadata for the region."),
  endpoint: optionalText
    .refine((text) => text === "" || httpUrl.safeParse(endpointUrl(text)).success, "is not a URL or a host name")
    .describe("Replaces the URL of CloudWatch Logs."),
  role_arn: optionalText.describe("A role to assume with the credentials that the AWS SDK finds."),
  external_id: secret.optional().describe("The external id that the role asks for."),
  proxy_address: secret
    .refine((address) => isProxyUrl(address.reveal()), "is not a URL that starts with http:// or https://")
    .optional()
    .describe("The proxy for CloudWatch Logs and STS. Unset, `HTTPS_PROXY` and `NO_PROXY` apply."),
  no_verify_ssl: z.boolean().default(false).describe("Accept any certificate."),
  max_retries: z.int().min(0).default(2).describe("The AWS SDK's quick retries within one attempt."),
  request_timeout_seconds: z.int().min(0).max(86_400).default(30).describe("The limit of one HTTP call. 0 means none."),
  max_connection_age: maxConnectionAge,
  num_workers: ignored("sending_queue.num_consumers sets how many requests are sent at once"),
  resource_arn: ignored("PutLogEvents takes no resource ARN"),
};

export const awsEmfSchema = z.strictObject({
  ...documentKeys,
  ...logKeys,
  ...sessionKeys,
  prices: prices
    .prefault({})
    .describe("Your prices, in any one currency. With them, the estimate of the bill shows money."),
  // A million series make some 600 small requests in each flush.
  auth: unsupported("awsemf signs its own requests; use role_arn or the AWS SDK's credentials"),
  ...deliveryKeys({ timeout: "30s", queueSize: 10_000 }),
});

export type AwsEmfConfig = z.output<typeof awsEmfSchema>;

/** A bare host name means HTTPS. */
export function endpointUrl(endpoint: string): string {
  return endpoint.includes("://") ? endpoint : `https://${endpoint}`;
}

export function printsToStdout(config: AwsEmfConfig): boolean {
  return config.output_destination.toLowerCase() === "stdout";
}
