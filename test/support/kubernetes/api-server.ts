/** A Kubernetes API server on loopback that lists and watches. The benchmark uses it too, so it imports no test runner. */
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeCerts } from "../certs.ts";
import { authorize, checkOptions, manifestRules, refuse, selectorOf, statusOf } from "./rules.ts";

const GROUPS = {
  "": ["pods", "namespaces", "nodes"],
  apps: ["deployments", "replicasets", "statefulsets", "daemonsets"],
  batch: ["jobs", "cronjobs"],
};

function callOf({ url, headers }) {
  const { pathname, searchParams } = new URL(url, "https://localhost");
  const [, group = "", namespace, resource] =
    /^\/(?:api|apis\/(\w+))\/v1(?:\/namespaces\/([\w-]+))?\/(\w+)$/.exec(pathname) ?? [];
  const query = Object.fromEntries(searchParams);
  const verb = ["true", "1"].includes(query.watch) ? "watch" : "list";
  return { verb, group, namespace, resource, query, headers, timeMs: Date.now(), code: 200 };
}

/** The form of each object that the Accept header asks for. A list and a watch have different names for it. */
function formOf({ verb, group, headers }) {
  const as = /as=(\w+)/.exec(headers.accept ?? "")?.[1];
  if (!as) return (object) => ({ apiVersion: group ? `${group}/v1` : "v1", ...object });
  if (as !== `PartialObjectMetadata${verb === "list" ? "List" : ""}`) refuse(406, `cannot answer as ${as}`);
  return ({ metadata }) => ({ apiVersion: "meta.k8s.io/v1", kind: "PartialObjectMetadata", metadata });
}

/**
 * `rules` are RBAC rules, the DaemonSet's unless given. A page has at most `pageSize` objects. `fault(call)` may return
 * a status code, "hang", "reset", or `{ body }` for an answer of that text.
 */
export async function startApiServer({ objects = [], rules = manifestRules(), pageSize = 500 } = {}) {
  const directory = mkdtempSync(join(tmpdir(), "otel-statsd-kubernetes-"));
  const certs = await makeCerts(directory);
  /** Every change. The nth has the resource version n + 1, and the empty cluster has 1. */
  const changes = [];
  const current = new Map();
  const watches = new Set();
  const version = () => changes.length + 1;
  let oldestVersion = 1;

  function stateAt(at) {
    const state = new Map();
    for (const { uid, after } of changes.slice(0, at - 1)) state.set(uid, after);
    return [...state.values()];
  }

  function change(uid, object) {
    const stamp = (it) => it && { ...it, metadata: { ...it.metadata, resourceVersion: String(version() + 1) } };
    const entry = { uid, before: stamp(current.get(uid)), after: stamp(object) };
    current.set(uid, entry.after);
    changes.push(entry);
    for (const watch of watches) watch.tell(entry);
  }

  function list(call, response) {
    const { query } = call;
    const [isSelected, form] = [selectorOf(call), formOf(call)];
    const selection = [call.resource, query.fieldSelector, query.labelSelector].join();
    const asked = Number(query.resourceVersion ?? 0);
    const isExact = asked > 0 && (query.resourceVersionMatch ?? (query.limit ? "Exact" : "")) === "Exact";
    const [at, from, tokenSelection] = query.continue
      ? JSON.parse(Buffer.from(query.continue, "base64").toString())
      : [isExact ? asked : version(), 0, selection];
    if (tokenSelection !== selection) refuse(400, "the continue token belongs to another query");
    if (asked > version())
      refuse(504, "Too large resource version", { causes: [{ reason: "ResourceVersionTooLarge" }] });
    if (at < oldestVersion) refuse(410, "The provided version or continue parameter is too old");
    const selected = stateAt(at).filter(isSelected);
    const to = Number(query.limit) > 0 ? from + Math.min(Number(query.limit), api.pageSize) : selected.length;
    const next = to < selected.length ? Buffer.from(JSON.stringify([at, to, selection])).toString("base64") : undefined;
    const metadata = { resourceVersion: String(at), continue: next };
    const kind = call.resource === "pods" ? "PodList" : "PartialObjectMetadataList";
    response.end(JSON.stringify({ kind, apiVersion: "v1", metadata, items: selected.slice(from, to).map(form) }));
  }

  function watch(call, response) {
    const { query } = call;
    const [isSelected, form] = [selectorOf(call), formOf(call)];
    const send = (type, object) => response.write(`${JSON.stringify({ type, object })}\n`);
    // An object that stops matching the selector is deleted for this watch, and one that begins to is added.
    const tell = ({ before, after }) => {
      if (isSelected(after)) send(isSelected(before) ? "MODIFIED" : "ADDED", form(after));
      else if (isSelected(before)) send("DELETED", form(before));
    };
    const from = Number(query.resourceVersion ?? 0);
    response.flushHeaders();
    if (from > 0 && from < oldestVersion) {
      // An expired watch is answered with 200, and its error is an event.
      call.code = 410;
      send("ERROR", statusOf(410, `too old resource version: ${from} (${oldestVersion})`));
      return response.end();
    }
    for (const entry of from > 0 ? changes.slice(from - 1) : stateAt(version()).map((after) => ({ after })))
      tell(entry);
    const end = () => {
      watches.delete(open);
      clearTimeout(timer);
      response.end();
    };
    const bookmark = () =>
      query.allowWatchBookmarks === "true" &&
      send("BOOKMARK", form({ kind: "Pod", metadata: { resourceVersion: String(version()) } }));
    const open = { tell, end, bookmark };
    const timer = setTimeout(end, Number(query.timeoutSeconds ?? 1800) * 1000).unref();
    watches.add(open);
    response.on("close", end);
  }

  function serve(request, response) {
    const call = callOf(request);
    api.calls.push(call);
    response.setHeader("content-type", "application/json");
    try {
      const fault = api.fault(call);
      if (fault === "hang") return;
      if (fault === "reset") return request.socket.destroy();
      if (fault?.body !== undefined) return response.end(fault.body);
      if (fault === 429) response.setHeader("retry-after", "2");
      if (fault) refuse(fault, "the server is in trouble");
      const { authorization } = request.headers;
      const isKnown = request.socket.authorized || authorization === `Bearer ${api.token}`;
      if (!isKnown && authorization) refuse(401, "Unauthorized");
      if (request.method !== "GET" || !GROUPS[call.group]?.includes(call.resource)) refuse(404, "no such resource");
      authorize(isKnown || api.allowsAnonymous ? api.rules : [], call);
      checkOptions(call);
      (call.verb === "watch" ? watch : list)(call, response);
    } catch (status) {
      if (status instanceof Error) throw status;
      call.code = status.code;
      response.writeHead(status.code).end(JSON.stringify(status));
    }
  }

  const { cert, key } = certs.server;
  const server = createServer({ cert, key, ca: certs.ca.cert, requestCert: true, rejectUnauthorized: false }, serve);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const kubeconfig = join(directory, "kubeconfig");

  const api = {
    rules,
    pageSize,
    certs,
    /** It holds `token` and `ca.crt`, for `service_account_directory`. */
    directory,
    url: `https://127.0.0.1:${port}`,
    /** What leads every `auth_type` here. */
    env: { KUBERNETES_SERVICE_HOST: "127.0.0.1", KUBERNETES_SERVICE_PORT: String(port), KUBECONFIG: kubeconfig },
    token: "",
    allowsAnonymous: false,
    fault: (_call) => undefined,
    /** Every request: `{ verb, resource, query, headers, timeMs, code }`. */
    calls: [],
    openWatches: () => watches.size,
    apply: (object) => change(object.metadata.uid, object),
    delete: (object) => change(object.metadata.uid, undefined),
    bookmark() {
      for (const open of watches) open.bookmark();
    },
    endWatches() {
      for (const open of watches) open.end();
    },
    /** Forgets the history, so that every version and page token from before now is too old. */
    compact() {
      oldestVersion = version();
    },
    /** Replaces the token's file as the kubelet does. The old token is refused at once. */
    rotateToken() {
      api.token = randomUUID();
      writeFileSync(join(directory, "token.new"), api.token);
      renameSync(join(directory, "token.new"), join(directory, "token"));
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
      rmSync(directory, { recursive: true, force: true });
    },
  };
  api.rotateToken();
  for (const object of objects) api.apply(object);
  writeFileSync(
    kubeconfig,
    JSON.stringify({
      "current-context": "mock",
      contexts: [{ name: "mock", context: { cluster: "mock", user: "agent" } }],
      clusters: [{ name: "mock", cluster: { server: api.url, "certificate-authority": certs.ca.certFile } }],
      users: [{ name: "agent", user: { tokenFile: join(directory, "token") } }],
    }),
  );
  return api;
}
