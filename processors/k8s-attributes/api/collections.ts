/** Where the API keeps each kind of object, and how `filter` narrows it. */
import { ConfigError } from "../../../config/error.ts";
import type { Config, Kind } from "../config.ts";

export interface Collection {
  /** As RBAC names it, such as `pods`. */
  readonly resource: string;
  readonly path: string;
  readonly selectors: Readonly<Record<string, string>>;
  readonly onlyMetadata: boolean;
}

type Filter = Config["filter"];
type Test = Filter["labels"][number];

const GROUPS: Readonly<Record<Kind, string>> = {
  pod: "/api/v1",
  namespace: "/api/v1",
  node: "/api/v1",
  deployment: "/apis/apps/v1",
  replicaset: "/apis/apps/v1",
  statefulset: "/apis/apps/v1",
  daemonset: "/apis/apps/v1",
  job: "/apis/batch/v1",
  cronjob: "/apis/batch/v1",
};

function nodeOf({ node, node_from_env_var: variable }: Filter): string {
  if (variable === "") return node;
  const name = process.env[variable];
  if (name) return name;
  const message = `the variable ${variable} is not set; give it spec.nodeName with the downward API`;
  throw new ConfigError({ path: ["filter", "node_from_env_var"], message });
}

function term({ key, op, value }: Test): string {
  const escaped = value.replace(/[\\,=]/g, "\\$&");
  return { equals: `${key}=${escaped}`, "not-equals": `${key}!=${escaped}`, exists: key, "does-not-exist": `!${key}` }[
    op
  ];
}

export function collectionOf(kind: Kind, filter: Filter): Collection {
  const resource = `${kind}s`;
  const isNamespaced = filter.namespace !== "" && kind !== "namespace" && kind !== "node";
  const path = `${GROUPS[kind]}${isNamespaced ? `/namespaces/${filter.namespace}` : ""}/${resource}`;
  const node = nodeOf(filter);
  const fields: Test[] = kind === "pod" ? [...filter.fields] : [];
  if (node !== "" && (kind === "pod" || kind === "node")) {
    fields.push({ key: kind === "pod" ? "spec.nodeName" : "metadata.name", op: "equals", value: node });
  }
  const selectors = {
    fieldSelector: fields.map(term).join(),
    labelSelector: kind === "pod" ? filter.labels.map(term).join() : "",
  };
  return { resource, path, selectors, onlyMetadata: kind !== "pod" };
}
