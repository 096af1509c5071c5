/** Where a point goes: its namespace, log group and log stream. */
import { attributeText, getAttribute } from "../../model/attributes.ts";
import type { Attributes } from "../../model/metrics.ts";
import { hashText } from "./bill/hash.ts";
import { MAX_NAME, shorten, validName } from "./limits.ts";

export interface LogStream {
  readonly group: string;
  readonly stream: string;
}

export interface Destination extends LogStream {
  readonly namespaceJson: string;
  readonly namespaceHash: number;
  /** The same exactly for equal destinations. */
  readonly key: string;
}

export const MAX_LOG_NAME = 512;
export const NOT_IN_GROUP_NAME = /[^\w/.#-]/g;
export const NOT_IN_STREAM_NAME = /[:*]/g;

const PLACEHOLDER_ATTRIBUTES: Readonly<Record<string, string>> = {
  ClusterName: "aws.ecs.cluster.name",
  TaskId: "aws.ecs.task.id",
  TaskDefinitionFamily: "aws.ecs.task.family",
  ContainerInstanceId: "aws.ecs.container.instance.id",
  NodeName: "k8s.node.name",
  PodName: "pod",
  ServiceName: "service.name",
};
export const PLACEHOLDERS: readonly string[] = Object.keys(PLACEHOLDER_ATTRIBUTES).map((name) => `{${name}}`);
export const PLACEHOLDER = new RegExp(`\\{(${Object.keys(PLACEHOLDER_ATTRIBUTES).join("|")})\\}`, "g");

export interface Templates {
  readonly namespace: string;
  readonly group: string;
  readonly stream: string;
}

/** Gives the destination of each point of a resource. A point's attributes fill what the resource leaves open. */
export function destinationsOf(resource: Attributes, templates: Templates): (point: Attributes) => Destination {
  const namespace = templates.namespace || namespaceOf(resource);
  const namespaceJson = JSON.stringify(namespace);
  const namespaceHash = hashText(namespaceJson);
  const resolve = (point: Attributes): Destination => {
    const fill = (template: string): string =>
      template.replace(PLACEHOLDER, (_, name: string) => lookUp(resource, name) || lookUp(point, name) || "undefined");
    const wanted = (fill(templates.group) || `/metrics/${namespace}`).replace(NOT_IN_GROUP_NAME, "_");
    const group = shorten(wanted.replace(/^aws\//, "_$&"), MAX_LOG_NAME);
    const stream = shorten(fill(templates.stream).replace(NOT_IN_STREAM_NAME, "_"), MAX_LOG_NAME).toWellFormed();
    return { namespaceJson, namespaceHash, group, stream, key: [group, stream, namespace].join(":") };
  };
  const placeholders = [...`${templates.group}${templates.stream}`.matchAll(PLACEHOLDER)];
  if (placeholders.some(([, name]) => lookUp(resource, name) === "")) return resolve;
  const fixed = resolve(resource);
  return () => fixed;
}

function lookUp(attributes: Attributes, placeholder: string): string {
  const value = getAttribute(attributes, placeholder) ?? getAttribute(attributes, PLACEHOLDER_ATTRIBUTES[placeholder]);
  if (value !== undefined || placeholder !== "ClusterName") return attributeText(value ?? "");
  // The `ecs` detector gives only the cluster's ARN, which ends in `cluster/NAME`.
  return attributeText(getAttribute(attributes, "aws.ecs.cluster.arn") ?? "").replace(/^.*\//, "");
}

function namespaceOf(resource: Attributes): string {
  const parts = ["service.namespace", "service.name"].map((key) => getAttribute(resource, key));
  const namespace = parts.filter((part) => typeof part === "string").join("/") || "default";
  return validName(namespace.replace(/^AWS\//, "_$&"), MAX_NAME);
}
