import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { MemoryClaim, MIB, memoryBudget } from "../../model/memory.ts";
import { podOrSender } from "../../model/pod-names.ts";
import { factory } from "../../processors/k8s-attributes/factory.ts";
import { at, problemsOf } from "../processors/run.ts";
import { batchOf, counter, gauge, pointsOf } from "../support/batches.ts";
import {
  CREATED,
  containerIdOf,
  objectOf,
  ownedBy,
  podOf,
  TEMPLATE_HASH,
  uidOf,
} from "../support/kubernetes/objects.ts";
import { waitFor } from "../support/wait.ts";
import { ALL_RULES, from, startWith } from "./run.ts";

const web = podOf("web-1", { ip: "127.0.1.1" });
const only = (...metadata) => ({ extract: { metadata } });
const attribute = (name) => ({ from: "resource_attribute", name });

test("every kind of origin gets the default attributes, and an unknown one stays as it is and is counted", async () => {
  const { resourceOf, metric, logs } = await startWith([web]);
  const origins = [
    from("127.0.1.1"),
    from("::ffff:127.0.1.1"),
    { "k8s.pod.uid": uidOf("web-1") },
    { "container.id": containerIdOf("web-1") },
  ];
  for (const origin of origins) {
    expect(resourceOf(origin)).toEqual({
      "k8s.namespace.name": "shop",
      "k8s.node.name": "node-1",
      "k8s.deployment.name": "web",
      "k8s.pod.name": "web-1",
      "k8s.pod.uid": uidOf("web-1"),
      "k8s.pod.start_time": CREATED,
      "container.image.name": "registry.test:5000/web",
      "container.image.tags": ["1.2"],
    });
  }
  for (const origin of [from("127.0.1.2"), {}, {}]) expect(resourceOf(origin)).toEqual(origin);
  expect(metric("otel_statsd_k8s_unmatched_origins", { reason: "unknown_pod" })).toBe(1);
  expect(metric("otel_statsd_k8s_unmatched_origins", { reason: "no_origin" })).toBe(2);
  expect(logs.map(({ message }) => message)).toEqual([expect.stringContaining("origin_detection")]);
});

test("each kind of workload is named, and a name that only looks like one is not", async () => {
  const minute = Math.floor(Date.parse(CREATED) / 60_000);
  const cases = [
    ["ReplicaSet", `api-v2-${TEMPLATE_HASH}`, { "k8s.deployment.name": "api-v2", "service.name": "api-v2" }],
    ["ReplicaSet", "alone-abcde", { "service.name": "alone-abcde" }],
    ["StatefulSet", "db", { "k8s.statefulset.name": "db", "service.name": "db" }],
    ["DaemonSet", "logs", { "k8s.daemonset.name": "logs", "service.name": "logs" }],
    ["Job", `tidy-${minute}`, { "k8s.job.name": `tidy-${minute}`, "k8s.cronjob.name": "tidy", "service.name": "tidy" }],
    ["Job", "backup-20260101", { "k8s.job.name": "backup-20260101", "service.name": "backup-20260101" }],
  ];
  const pods = cases.map(([kind, name], i) => podOf(`p${i}`, { metadata: { ownerReferences: ownedBy(kind, name) } }));
  const names = ["deployment", "statefulset", "daemonset", "job", "cronjob"].map((kind) => `k8s.${kind}.name`);
  const { resourceOf } = await startWith(pods, only(...names, "service.name"));
  expect(pods.map(({ metadata }) => resourceOf({ "k8s.pod.uid": metadata.uid }))).toEqual(cases.map((row) => row[2]));
});

test("a container is found by its name, its id, or its id before a restart", async () => {
  const pod = podOf("web-1", { ip: "127.0.1.1", images: { app: "host:5000/app", proxy: "envoy:v1@sha256:ab" } });
  pod.status.containerStatuses[1].lastState = { terminated: { containerID: "cri-o://before" } };
  const config = only("k8s.container.name", "container.image.name", "container.image.tag", "service.instance.id");
  const { resourceOf } = await startWith([pod], config);
  const described = (name, image, tag) => ({
    "k8s.container.name": name,
    "container.image.name": image,
    "container.image.tag": tag,
    "service.instance.id": `shop.web-1.${name}`,
  });
  expect(resourceOf({ "container.id": containerIdOf("web-1") })).toEqual(described("app", "host:5000/app", "latest"));
  expect(resourceOf({ "container.id": "before" })).toEqual(described("proxy", "envoy", "v1"));
  expect(resourceOf({ "k8s.pod.uid": uidOf("web-1"), "k8s.container.name": "proxy" })).toEqual(
    described("proxy", "envoy", "v1"),
  );
  expect(resourceOf(from("127.0.1.1"))).toEqual({ "service.instance.id": "shop.web-1" });
});

test("labels, annotations and UIDs come from the pod and the objects around it, and follow their changes", async () => {
  const annotations = { "resource.opentelemetry.io/service.name": "checkout", commit: "abc" };
  const labels = { "app.kubernetes.io/part-of": "store", "app.kubernetes.io/name": "x", tier: "front" };
  const objects = [
    podOf("web-1", { ip: "127.0.1.1", metadata: { labels, annotations } }),
    objectOf("Namespace", "kube-system"),
    objectOf("Namespace", "shop", { labels: { team: "red" } }),
    objectOf("Node", "node-1", { labels: { zone: "a" } }),
    objectOf("ReplicaSet", `web-${TEMPLATE_HASH}`, { ownerReferences: ownedBy("Deployment", "web") }),
    objectOf("Deployment", "web", { annotations: { owner: "ann" } }),
  ];
  const extract = {
    metadata: ["k8s.cluster.uid", "k8s.node.uid", "k8s.deployment.uid", "service.name"],
    otel_annotations: true,
    labels: [
      { key: "tier" },
      { key: "constructor" },
      { key_regex: "app.kubernetes.io/(part.*)", tag_name: "app.$1" },
      { key: "team", from: "namespace" },
      { key: "zone", from: "node", tag_name: "zone" },
    ],
    annotations: [{ key_regex: "com.*" }, { key: "owner", from: "deployment" }],
  };
  const { api, resourceOf } = await startWith(objects, { extract, filter: { node: "node-1" } }, { rules: ALL_RULES });
  expect(resourceOf({ ...from("127.0.1.1"), zone: "mine" })).toEqual({
    "k8s.cluster.uid": uidOf("kube-system"),
    "k8s.node.uid": uidOf("node-1"),
    "k8s.deployment.uid": uidOf("web"),
    "service.name": "checkout",
    "k8s.pod.label.tier": "front",
    "app.part-of": "store",
    "k8s.namespace.label.team": "red",
    zone: "mine",
    "k8s.pod.annotation.commit": "abc",
    "k8s.deployment.annotation.owner": "ann",
  });
  api.apply(objectOf("Namespace", "shop", { labels: { team: "blue" } }));
  await waitFor(() => resourceOf(from("127.0.1.1"))["k8s.namespace.label.team"] === "blue");
});

test("pod_association needs all sources of a rule, and connection also covers the receiver's better evidence", async () => {
  const byName = { sources: [attribute("k8s.pod.name"), attribute("k8s.namespace.name")] };
  const pod_association = [byName, { sources: [{ from: "connection" }] }];
  const { resourceOf } = await startWith([web], { pod_association, ...only("k8s.deployment.name") });
  const isFound = (origin) => "k8s.deployment.name" in resourceOf(origin);
  expect(isFound({ "k8s.pod.name": "web-1", "k8s.namespace.name": "shop" })).toBe(true);
  expect(isFound({ "k8s.pod.name": "web-1", "k8s.namespace.name": "other" })).toBe(false);
  expect(isFound({ "k8s.pod.name": "web-1" })).toBe(false);
  expect(isFound({ "k8s.pod.ip": "127.0.1.1" })).toBe(false);
  expect(isFound(from("127.0.1.1"))).toBe(true);
  expect(isFound({ "container.id": containerIdOf("web-1") })).toBe(true);
});

test("host-network pods are not found by IP, static and dual-stack pods are found, and excluded ones are not", async () => {
  const pods = [
    podOf("host", { ip: "127.0.1.1", spec: { hostNetwork: true } }),
    podOf("static", { metadata: { annotations: { "kubernetes.io/config.mirror": "0123abcd" } } }),
    podOf("dual", { ip: "127.0.1.2", status: { podIPs: [{ ip: "127.0.1.2" }, { ip: "::1" }] } }),
    podOf("canary-7", { ip: "127.0.1.3" }),
    podOf("shy", { ip: "127.0.1.4", metadata: { annotations: { "opentelemetry.io/k8s-processor/ignore": "True" } } }),
  ];
  const { resourceOf, podAt } = await startWith(pods, { exclude: { pods: [{ name: "^canary-\\d$" }] } });
  expect(["127.0.1.1", "::1", "127.0.1.3", "127.0.1.4"].map(podAt)).toEqual([undefined, "dual", undefined, undefined]);
  expect(resourceOf({ "k8s.pod.uid": uidOf("host") })["k8s.pod.name"]).toBe("host");
  expect(resourceOf({ "k8s.pod.uid": "0123abcd" })["k8s.pod.name"]).toBe("static");
});

test("passthrough sets the address and asks the API nothing", async () => {
  const { api, resourceOf } = await startWith([web], { passthrough: true });
  expect(resourceOf(from("127.0.1.1"))).toEqual({ ...from("127.0.1.1"), "k8s.pod.ip": "127.0.1.1" });
  expect(api.calls).toEqual([]);
});

test("while it runs, a sender is shown as its pod", async () => {
  const { stop } = await startWith([web, podOf("web-6", { ip: "::1" })]);
  const shown = ["127.0.1.1:4000", "[::1]:4000", "127.0.1.2:4000", "pid 7"].map((sender) => podOrSender(sender));
  expect(shown).toEqual(["shop/web-1", "shop/web-6", "127.0.1.2:4000", "pid 7"]);
  expect(podOrSender("pid 7", { "container.id": containerIdOf("web-1") })).toBe("shop/web-1");
  await stop();
  expect(podOrSender("127.0.1.1:4000")).toBe("127.0.1.1:4000");
});

test("a preview shows the pod's attributes, and counts and passes on nothing", async () => {
  const { component, batches, metric } = await startWith([web], only("k8s.pod.name"));
  const previewOf = (address) => pointsOf(component.preview(batchOf([gauge("g", [at(1)])], from(address))))[0].resource;
  expect(["127.0.1.1", "127.0.1.2"].map(previewOf)).toEqual([{ "k8s.pod.name": "web-1" }, from("127.0.1.2")]);
  expect([batches.length, metric("otel_statsd_k8s_unmatched_origins")]).toEqual([0, 0]);
});

test("an origin keeps its resource object while other pods come and go", async () => {
  const { api, component, batches, untilPodAt } = await startWith([web]);
  const batch = batchOf([counter("hits", [at(1)])], from("127.0.1.1"));
  const flush = () => {
    component.consume(batch);
    return batches.pop().resourceMetrics[0].resource;
  };
  const first = flush();
  api.apply(podOf("web-2", { ip: "127.0.1.2" }));
  await untilPodAt("127.0.1.2", "web-2");
  expect(flush()).toBe(first);
});

test.each([
  ["sum", (values) => values.reduce((a, b) => a + b)],
  ["max", (values) => Math.max(...values)],
])("with gauges as a %s, a Deployment's pods add up however a flush is cut", async (gauge_aggregation, combine) => {
  const pods = [0, 1, 2, 3].map((i) => podOf(`pod-${i}`, { ip: `127.0.1.${i}`, deployment: `d${i % 2}` }));
  const { component, batches } = await startWith(pods, { gauge_aggregation, ...only("k8s.deployment.name") });
  const sent = fc.record({ pod: fc.nat(3), byId: fc.boolean(), value: fc.nat(1000) });
  const property = fc.property(fc.array(sent, { minLength: 1 }), (parts) => {
    for (const { pod, byId, value } of parts) {
      const origin = byId ? { "container.id": containerIdOf(`pod-${pod}`) } : from(`127.0.1.${pod}`);
      component.consume({ ...batchOf([counter("c", [at(value)]), gauge("g", [at(value)])], origin), partial: true });
    }
    component.consume({ resourceMetrics: [] });
    const expected = [0, 1].flatMap((deployment) => {
      const own = parts.filter(({ pod }) => pod % 2 === deployment);
      const lastOfEachPod = [...new Map(own.map(({ pod, value }) => [pod, value])).values()];
      const total = own.reduce((sum, { value }) => sum + value, 0);
      return own.length > 0 ? [`d${deployment} c ${total}`, `d${deployment} g ${combine(lastOfEachPod)}`] : [];
    });
    const rows = pointsOf(batches.splice(0)).map((p) => `${Object.values(p.resource)} ${p.name} ${p.value}`);
    expect(rows.sort()).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a pod's gauge counts once, also when it comes from two origins or twice with one timestamp", async () => {
  const pods = [1, 2, 3].map((i) => podOf(`pod-${i}`, { ip: `127.0.1.${i}` }));
  const { component, batches } = await startWith(pods, only("k8s.deployment.name"));
  const origins = [1, 2, 3].map((i) => from(`127.0.1.${i}`)).concat({ "container.id": containerIdOf("pod-1") });
  const resources = origins.map((attributes) => ({ attributes }));
  const flush = (endTime, parts) => {
    for (const [origin, value] of parts) {
      const [entry] = batchOf([gauge("g", [{ ...at(value), endTime }])]).resourceMetrics;
      component.consume({ resourceMetrics: [{ ...entry, resource: resources[origin] }], partial: true });
    }
    component.consume({ resourceMetrics: [] });
    return pointsOf(batches.splice(0)).map(({ value }) => value);
  };
  expect(flush([100, 5], [1, 20, 300, 4].entries())).toEqual([324]);
  const repeated = [1, 2, 4].map((value) => [0, value]);
  expect(flush([100, 0], [...repeated, [1, 20]])).toEqual([24]);
});

test("while memory is short, a flood of gauges is not held until its flush ends, and none is lost", async () => {
  const { component, batches, metric } = await startWith([web], only("k8s.deployment.name"));
  const queue = new MemoryClaim("queues");
  queue.add(64 * MIB);
  memoryBudget.setExceeded(true);
  onTestFinished(() => {
    memoryBudget.setExceeded(false);
    queue.release();
  });
  const points = Array.from({ length: 12_000 }, (_, i) => ({ ...at(1), endTime: [i, 0] }));
  await component.consume({ ...batchOf([gauge("g", points)], from("127.0.1.1")), partial: true });
  expect(pointsOf(batches).length).toBe(12_000);
  expect(metric("otel_statsd_unmerged_points")).toBeGreaterThanOrEqual(12_000);
});

test("the origins of one pod become one series however a flush is cut, and a flush ends once", async () => {
  const { component, batches } = await startWith([0, 1, 2].map((i) => podOf(`pod-${i}`, { ip: `127.0.1.${i}` })));
  const resources = [0, 1, 2].map((i) =>
    [from(`127.0.1.${i}`), { "container.id": containerIdOf(`pod-${i}`) }].map((attributes) => ({ attributes })),
  );
  const sent = fc.array(fc.tuple(fc.nat(2), fc.nat(1), fc.nat(1), fc.nat(1000)), { minLength: 1 });
  const property = fc.asyncProperty(sent, fc.boolean(), async (drawn, isCutShort) => {
    // A receiver gives each origin's series once in a flush.
    const parts = [...new Map(drawn.map((part) => [part.slice(0, 3).join(), part])).values()];
    const totals = new Map();
    for (const [pod, origin, name, value] of parts) {
      const [entry] = batchOf([counter(`c${name}`, [at(value)])]).resourceMetrics;
      await component.consume({ resourceMetrics: [{ ...entry, resource: resources[pod][origin] }], partial: true });
      totals.set(`pod-${pod} c${name}`, (totals.get(`pod-${pod} c${name}`) ?? 0) + value);
    }
    await (isCutShort ? component.flush() : component.consume({ resourceMetrics: [] }));
    expect(batches.findIndex(({ partial }) => !partial)).toBe(batches.length - 1);
    const rows = pointsOf(batches.splice(0)).map((p) => [`${p.resource["k8s.pod.name"]} ${p.name}`, p.value]);
    expect(rows.sort()).toEqual([...totals].sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("an empty from or op means the default, as in the Collector", async () => {
  const pods = ["a", "b"].map((app, i) => podOf(app, { ip: `127.0.1.${i}`, metadata: { labels: { app } } }));
  const filter = { labels: [{ key: "app", value: "a", op: "" }] };
  const { resourceOf } = await startWith(pods, { filter, extract: { labels: [{ key: "app", from: "" }] } });
  expect([0, 1].map((i) => resourceOf(from(`127.0.1.${i}`))["k8s.pod.label.app"])).toEqual(["a", undefined]);
});

test.each([
  [{ auth_type: "tls" }, /auth_type/],
  [only("k8s.pod.nmae"), /k8s.pod.nmae is not one of/],
  [{ extract: { labels: [{ key: "a", key_regex: "b" }] } }, /either key or key_regex/],
  [{ extract: { labels: [{ key: "a", regex: "(.*)" }] } }, /regex: is not supported/],
  [{ filter: { labels: [{ key: "a", value: "b,c" }] } }, /not a label value/],
  [{ pod_association: [{ sources: [{ from: "resource_attribute" }] }] }, /attribute's name/],
])("refuses %j", (config, problem) => {
  expect(problemsOf(factory, config)).toMatch(problem);
});
