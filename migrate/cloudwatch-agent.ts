/** Converts the `statsd` section of the CloudWatch agent's JSON, keeping its namespace, names and dimensions. */
import JSON5 from "json5";
import type { Mapping } from "../config/tree.ts";
import type { Conversion, Source } from "./converter.ts";
import { commented, finish, unlessEmpty } from "./shared/draft.ts";
import {
  fillBareTags,
  HISTOGRAMS,
  HOST_DETECTION,
  insertTags,
  NO_CONTAINER_ID,
  quote,
  RESOLUTION_ATTRIBUTE,
  SET_HOST,
  transform,
} from "./shared/parts.ts";
import { Setting } from "./shared/setting.ts";
import { syntaxError } from "./shared/syntax.ts";

const GROUP_TAG = "aws:autoscaling:groupName";

/** The only dimensions that the agent appends, with the `ec2` detector's attribute for each. */
const EC2_DIMENSIONS = new Map([
  ["InstanceId", "host.id"],
  ["ImageId", "host.image.id"],
  ["InstanceType", "host.type"],
  ["AutoScalingGroupName", `ec2.tag.${GROUP_TAG}`],
]);

export function convert({ name, text }: Source): Conversion {
  const root = Setting.root(parse(text, name), name);
  const [agent, metrics] = [root.at("agent"), root.at("metrics")];
  const statsd = metrics.at("metrics_collected", "statsd");
  if (!statsd.exists) statsd.fail("is missing, so this agent receives no StatsD and there is nothing to migrate");
  const steps = [
    "Remove the statsd section from the CloudWatch agent's file and restart that agent, which frees the port.",
    "Allow logs:PutLogEvents, logs:CreateLogStream, logs:CreateLogGroup and logs:PutRetentionPolicy.",
  ];

  const { seconds, isHighResolution } = interval(statsd);
  const receiver = {
    endpoint: statsd.at("service_address").carried("the receiver's endpoint").text() || ":8125",
    aggregation_interval: `${seconds}s`,
    enable_metric_type: commented("The CloudWatch agent gives every metric the dimension metric_type.", true),
    drop_tags: NO_CONTAINER_ID,
    timer_histogram_mapping: HISTOGRAMS,
  };
  const processors = {
    "transform/bare_tags": transform("datapoint", [fillBareTags("<empty>")]),
    ...hostDimensions(agent, metrics.at("append_dimensions"), steps),
    attributes: insertTags(isHighResolution ? [[RESOLUTION_ATTRIBUTE, "1"]] : []),
  };
  const exporters = { awsemf: exporter(agent, metrics, statsd) };
  reportOthers(root, metrics, statsd);
  return finish("a CloudWatch agent config", root, { receivers: { statsd: receiver }, processors, exporters, steps });
}

function parse(text: string, name: string): unknown {
  try {
    return JSON5.parse(text);
  } catch (error) {
    const { lineNumber, columnNumber } = error as { lineNumber: number; columnNumber: number };
    throw syntaxError({ name, text }, "JSON", lineNumber, columnNumber);
  }
}

/** The agent adds up its collections over the aggregation interval, and 0 sends each collection by itself. */
function interval(statsd: Setting): { seconds: number; isHighResolution: boolean } {
  const [collection, aggregation] = [
    statsd.at("metrics_collection_interval"),
    statsd.at("metrics_aggregation_interval"),
  ];
  const collected = collection.number() || 10;
  const aggregated = aggregation.carried("aggregation_interval").number() ?? 60;
  if (aggregated <= collected) collection.carried("aggregation_interval");
  else {
    const detail = "one value stands for each aggregation_interval, where each collection gave a sample";
    collection.changed(detail);
    statsd.note("changed", "Statistics", "a counter's Sum is as before, but not its Average, Maximum or SampleCount");
  }
  return { seconds: Math.max(collected, aggregated), isHighResolution: aggregated < 60 };
}

/** With `append_dimensions`, whatever it holds, the agent removes `host`, even one that a line has as a tag. */
function hostDimensions(agent: Setting, appended: Setting, steps: string[]): Mapping {
  const omitted = agent.at("omit_hostname").carried("whether metrics get the dimension host").flag();
  if (!appended.exists) {
    const hostname = agent.at("hostname").carried("the dimension host").text();
    if (omitted) return {};
    if (hostname) return { "attributes/host": insertTags([["host", hostname]]) };
    return { resource_detection: HOST_DETECTION, transform: transform("datapoint", [SET_HOST]) };
  }
  const wanted = appended.children().flatMap((dimension) => {
    // A Terraform template or a shell script escapes the dollar sign.
    if (EC2_DIMENSIONS.has(dimension.key) && dimension.raw()?.replace(/^[\\$]+/, "") === `{aws:${dimension.key}}`) {
      if (dimension.key === "AutoScalingGroupName")
        dimension.changed("it is read from instance metadata, not the EC2 API");
      return dimension.carried("a dimension from the ec2 detector").key;
    }
    dimension.unsupported("the CloudWatch agent ignores it too; an attributes processor can add it");
    return [];
  });
  if (appended.children().length === 0) appended.carried("it only removes the dimension host");
  const hasGroup = wanted.includes("AutoScalingGroupName");
  if (hasGroup) {
    steps.push("Allow tags in instance metadata (InstanceMetadataTags), from which AutoScalingGroupName is read.");
  }
  const detection = {
    detectors: ["ec2"],
    ec2: hasGroup ? { tags: [`^${GROUP_TAG}$`], tags_from_imds: true } : undefined,
  };
  return {
    resource_detection: wanted.length === 0 ? undefined : detection,
    transform: transform("datapoint", [
      ...wanted.map(
        (key) =>
          `set(datapoint.attributes[${quote(key)}], resource.attributes[${quote(EC2_DIMENSIONS.get(key) ?? "")}])`,
      ),
      commented(
        "With append_dimensions, the CloudWatch agent removes host.",
        'delete_key(datapoint.attributes, "host")',
      ),
    ]),
  };
}

function exporter(agent: Setting, metrics: Setting, statsd: Setting): Mapping {
  const rollups = metrics.at("aggregation_dimensions").carried("the awsemf key of the same name").items();
  const dropped = statsd.at("drop_original_metrics").carried("the awsemf key of the same name").texts();
  const [ownRole, agentRole] = [metrics, agent].map((section) =>
    section.at("credentials", "role_arn").carried("role_arn").text(),
  );
  return {
    namespace: metrics.at("namespace").carried("namespace").text() ?? "CWAgent",
    region: agent.at("region").carried("region").text(),
    role_arn: ownRole ?? agentRole,
    metric_separator: statsd.at("metric_separator").carried("metric_separator").text() || "_",
    otel_lib: commented("The CloudWatch agent has no OTelLib dimension and no automatic rollups.", ""),
    dimension_rollup_option: "NoDimensionRollup",
    aggregation_dimensions: unlessEmpty(rollups.map((set) => set.texts())),
    drop_original_metrics: unlessEmpty(dropped),
    log_retention: commented("The log events only carry the metrics, so one day is enough.", 1),
  };
}

function reportOthers(root: Setting, metrics: Setting, statsd: Setting): void {
  root.note("changed", "Delivery", "metrics travel through CloudWatch Logs, not PutMetricData, and logs are billed");
  root.note("changed", "Signed gauges", "+2|g changes the last value, where the agent began each collection at 0");
  statsd.at("append_dimensions").unsupported("the agent does not apply it to StatsD; an attributes processor can");
  statsd.at("allowed_pending_messages").changed("not needed: lines are aggregated as they are read");
  metrics.at("force_flush_interval").changed("metrics are sent at the end of each aggregation_interval");
  metrics
    .at("endpoint_override")
    .unsupported("it is for PutMetricData; set the awsemf exporter's endpoint to that of CloudWatch Logs");
  for (const destination of metrics.at("metrics_destinations").children()) {
    if (destination.key === "cloudwatch") destination.carried("the awsemf exporter");
    else destination.unsupported("add a prometheusremotewrite exporter with the sigv4auth extension");
  }
  for (const setting of statsd.children()) setting.rest("unsupported", "there is no counterpart here");
  statsd.rest("carried", "the statsd receiver");
  root.rest("left");
}
