/** Runs batches through the exporter's encoding and into the CloudWatch mock's rules, without HTTP. */
import { awsEmfSchema } from "../../exporters/awsemf/config.ts";
import { EmfProtocol } from "../../exporters/awsemf/protocol.ts";
import { unpackRequest } from "../../exporters/awsemf/requests.ts";
import { createLogs } from "../support/cloudwatch.ts";
import { recordingContext } from "../support/context.ts";

/** For tests that look at one metric under the dimensions that they gave it. */
export const PLAIN = { otel_lib: "", dimension_rollup_option: "NoDimensionRollup" };

export function convert(config, ...batches) {
  const recorded = recordingContext("awsemf");
  const protocol = new EmfProtocol(awsEmfSchema.parse(config), recorded.context);
  const cloudWatch = createLogs();
  const requests = batches.flatMap((batch) => [...protocol.encode(batch)]);
  for (const request of requests) {
    const { header, lines } = unpackRequest(request);
    const target = { logGroupName: header.group, logStreamName: header.stream };
    if (!cloudWatch.groups.has(header.group)) cloudWatch.actions.CreateLogGroup(target);
    if (!cloudWatch.groups.get(header.group).streams.has(header.stream)) cloudWatch.actions.CreateLogStream(target);
    const messages = String(lines).split("\n").slice(0, -1);
    const logEvents = messages.map((message, i) => ({ message, timestamp: header.times[i] }));
    cloudWatch.actions.PutLogEvents({ ...target, logEvents });
  }
  if (cloudWatch.validationErrors.length > 0) throw new Error(cloudWatch.validationErrors[0]);
  return {
    ...recorded,
    ...cloudWatch,
    protocol,
    requests,
    documents: cloudWatch.events.map(({ document }) => document),
    sentPoints: requests.reduce((sum, { points }) => sum + points, 0),
    repaired: (reason) => recorded.metric("otel_statsd_emf_repaired_points", { reason }),
    /** The keys of each dimension set of a metric, as sorted text. */
    setsOf: (name) =>
      cloudWatch.metrics
        .filter((metric) => metric.name === name)
        .map(({ dimensions }) => Object.keys(dimensions).sort().join())
        .sort(),
  };
}
