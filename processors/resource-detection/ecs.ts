import * as z from "zod";
import { type Detector, enabledOnly, NOTHING, SCHEMA_URL } from "./detector.ts";
import { readDocument } from "./metadata.ts";

const text = z.string().optional();

const container = z.object({
  DockerId: text,
  Type: text,
  KnownStatus: text,
  LogDriver: text,
  LogOptions: z.object({ "awslogs-group": text, "awslogs-region": text, "awslogs-stream": text }).nullish(),
});

const task = z.object({
  Cluster: z.string(),
  TaskARN: z.string(),
  Family: text,
  Revision: text,
  AvailabilityZone: text,
  LaunchType: text,
  Containers: z.array(container).default([]),
});

type Container = z.output<typeof container>;

/** Where the task's other running containers log to. */
function logAttributes(containers: readonly Container[], self: Container, account: string): Record<string, string[]> {
  const logs = containers
    .filter((c) => c.Type === "NORMAL" && c.KnownStatus === "RUNNING" && c.LogDriver === "awslogs")
    .flatMap(({ DockerId, LogOptions }) => (DockerId !== self.DockerId && LogOptions ? [LogOptions] : []))
    .map(({ "awslogs-group": group = "", "awslogs-region": region = "", "awslogs-stream": stream = "" }) => ({
      group,
      stream,
      groupArn: `arn:aws:logs:${region}:${account}:log-group:${group}`,
    }));
  return {
    "aws.log.group.names": logs.map(({ group }) => group),
    "aws.log.group.arns": logs.map(({ groupArn }) => groupArn),
    "aws.log.stream.names": logs.map(({ stream }) => stream),
    "aws.log.stream.arns": logs.map(({ groupArn, stream }) => `${groupArn}:log-stream:${stream}`),
  };
}

export const detectEcs: Detector = async (config, signal) => {
  const endpoint = process.env.ECS_CONTAINER_METADATA_URI_V4 || process.env.ECS_CONTAINER_METADATA_URI;
  if (!endpoint) {
    if (config.fail_on_missing_metadata) throw new Error("ECS_CONTAINER_METADATA_URI_V4 is not set");
    return NOTHING;
  }
  const found = await readDocument(`${endpoint}/task`, { signal }, task);
  const self = await readDocument(endpoint, { signal }, container).catch((error) => {
    if (config.fail_on_missing_metadata) throw error;
    return undefined;
  });
  const [, partition, , region = "", account = "", resource = ""] = found.TaskARN.split(":");
  const launchType = found.LaunchType?.toLowerCase();
  const attributes = {
    "cloud.provider": "aws",
    "cloud.platform": "aws_ecs",
    "cloud.account.id": account,
    "cloud.region": region,
    "cloud.availability_zone": found.AvailabilityZone,
    "aws.ecs.cluster.arn": found.Cluster.includes(":")
      ? found.Cluster
      : `arn:${partition}:ecs:${region}:${account}:cluster/${found.Cluster}`,
    "aws.ecs.launchtype": launchType === "ec2" || launchType === "fargate" ? launchType : undefined,
    "aws.ecs.task.arn": found.TaskARN,
    "aws.ecs.task.family": found.Family,
    "aws.ecs.task.id": resource.split("/").at(-1),
    "aws.ecs.task.revision": found.Revision,
    ...(self && logAttributes(found.Containers, self, account)),
  };
  return { attributes: enabledOnly(attributes, config.ecs.resource_attributes), schemaUrl: SCHEMA_URL };
};
