/** What the API server refuses, after "Kubernetes API Concepts", "Field Selectors" and "Using RBAC Authorization". */
import { readFileSync } from "node:fs";
import { parseAllDocuments } from "yaml";

const REASONS = {
  400: "BadRequest",
  401: "Unauthorized",
  403: "Forbidden",
  404: "NotFound",
  410: "Expired",
  422: "Invalid",
  429: "TooManyRequests",
  504: "Timeout",
};

export function statusOf(code, message, details = undefined) {
  return { kind: "Status", apiVersion: "v1", status: "Failure", reason: REASONS[code], code, message, details };
}

export function refuse(code, message, details = undefined): never {
  throw statusOf(code, message, details);
}

export function readManifest(name = "daemonset.yaml") {
  const text = readFileSync(new URL(`../../../deploy/kubernetes/${name}`, import.meta.url), "utf8");
  return parseAllDocuments(text).map((document) => document.toJS());
}

/** The rules that the manifest binds to the account that its DaemonSet runs as. */
export function manifestRules() {
  const manifest = readManifest();
  const all = (kind) => manifest.filter((object) => object.kind === kind);
  const [{ metadata, spec }] = all("DaemonSet");
  const isAccount = ({ name, namespace }) =>
    name === spec.template.spec.serviceAccountName && namespace === metadata.namespace;
  if (!all("ServiceAccount").some((account) => isAccount(account.metadata))) return [];
  return all("ClusterRoleBinding")
    .filter(({ subjects }) => subjects.some((subject) => subject.kind === "ServiceAccount" && isAccount(subject)))
    .flatMap(({ roleRef }) => all(roleRef.kind).filter((role) => role.metadata.name === roleRef.name))
    .flatMap((role) => role.rules);
}

export function authorize(rules, { verb, group, resource }) {
  const has = (list, item) => list.includes(item) || list.includes("*");
  if (rules.some((rule) => has(rule.verbs, verb) && has(rule.apiGroups, group) && has(rule.resources, resource)))
    return;
  refuse(403, `${resource} is forbidden: the user cannot ${verb} resource "${resource}" in API group "${group}"`);
}

export function checkOptions({ verb, query }) {
  const { resourceVersion: version, resourceVersionMatch: match } = query;
  if (query.sendInitialEvents) refuse(422, "sendInitialEvents is forbidden unless WatchList is enabled");
  if (version && !/^\d+$/.test(version)) refuse(400, "invalid resource version");
  if (match && verb === "watch") refuse(422, "resourceVersionMatch is forbidden for watch");
  if (match && !version) refuse(422, "resourceVersionMatch is forbidden unless resourceVersion is provided");
  if (match && query.continue) refuse(422, "resourceVersionMatch is forbidden when continue is provided");
  if (match && !["Exact", "NotOlderThan"].includes(match)) refuse(422, "unsupported resourceVersionMatch");
  if (query.continue && version && version !== "0") {
    refuse(400, "specifying resource version is not allowed when using continue");
  }
}

const FIELDS = ["metadata.name", "metadata.namespace"];
const POD_FIELDS = [
  ...["nodeName", "restartPolicy", "schedulerName", "serviceAccountName", "hostNetwork"].map((key) => `spec.${key}`),
  ...["phase", "podIP", "nominatedNodeName"].map((key) => `status.${key}`),
];

function termsOf(selector = "") {
  return (selector.match(/(?:\\.|[^,\\])+/g) ?? []).map((term) => {
    const [, not, key, operator, value] = /^(!?)([\w./-]+)(?:(!=|==?)(.*))?$/.exec(term) ?? refuse(400, "bad selector");
    const passes = (actual) =>
      operator ? (actual === value.replace(/\\(.)/g, "$1")) !== (operator === "!=") : (actual === undefined) === !!not;
    return { key, passes };
  });
}

/** Whether an object belongs to the request's collection. */
export function selectorOf({ resource, namespace, query }) {
  const [fields, labels] = [termsOf(query.fieldSelector), termsOf(query.labelSelector)];
  for (const { key } of fields) {
    if (![...FIELDS, ...(resource === "pods" ? POD_FIELDS : [])].includes(key)) {
      refuse(400, `field label not supported: ${key}`);
    }
  }
  const fieldOf = (object, key) => String(key.split(".").reduce((part, name) => part?.[name], object) ?? "");
  return (object) =>
    object !== undefined &&
    `${object.kind.toLowerCase()}s` === resource &&
    (!namespace || object.metadata.namespace === namespace) &&
    fields.every(({ key, passes }) => passes(fieldOf(object, key))) &&
    labels.every(({ key, passes }) => passes(object.metadata.labels?.[key]));
}
