import fc from "fast-check";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { memoryBudget } from "../../model/memory.ts";
import { MAX_OBJECT_BYTES, Splitter } from "../../processors/k8s-attributes/api/splitter.ts";
import { podOf, uidOf } from "../support/kubernetes/objects.ts";
import { waitFor } from "../support/wait.ts";
import { from, startMock, startProcessor, startWith } from "./run.ts";

const pod = (n, options = {}) => podOf(`web-${n}`, { ip: `127.0.1.${n}`, ...options });
const summary = (calls) => calls.map(({ verb, code }) => `${verb} ${code}`);
const untilWatching = (api) => waitFor(() => api.openWatches() > 0);

// The pauses between attempts are noted and cut short. They are the only ones here that a signal can end.
const pauses = vi.hoisted(() => []);
vi.mock("node:timers/promises", async (original) => {
  const timers = await original<typeof import("node:timers/promises")>();
  const setTimeout = (ms, value, options) => {
    if (options?.signal) pauses.push(ms);
    return timers.setTimeout(options?.signal ? 10 : ms, value, options);
  };
  return { ...timers, setTimeout };
});

// Without their random part, the pauses are known.
beforeEach(() => {
  pauses.length = 0;
  const random = vi.spyOn(Math, "random").mockReturnValue(0);
  return () => random.mockRestore();
});

test("it lists its node's pods in pages, and watches from the version of the list", async () => {
  const api = await startMock([pod(1), pod(2), pod(3), pod(4, { node: "node-2" })], { pageSize: 2 });
  vi.stubEnv("NODE", "node-1");
  api.fault = ({ query }) => void (query.continue && api.apply(pod(5)));
  const { podAt, untilPodAt, metric } = await startProcessor(api, { filter: { node_from_env_var: "NODE" } });
  expect([1, 2, 3, 4].map((n) => podAt(`127.0.1.${n}`))).toEqual(["web-1", "web-2", "web-3", undefined]);
  await untilPodAt("127.0.1.5", "web-5");
  expect(summary(api.calls)).toEqual(["list 200", "list 200", "watch 200"]);
  expect(metric("otel_statsd_k8s_pods")).toBe(4);
});

test("filter narrows the pods by namespace, labels and fields", async () => {
  const labelled = (n, labels, more = {}) => pod(n, { metadata: { labels, ...more } });
  const pods = [
    labelled(1, { app: "a" }),
    labelled(2, { app: "b" }),
    labelled(3, { app: "a", skip: "" }),
    labelled(4, { app: "a" }, { namespace: "other" }),
    labelled(5, { app: "a" }),
  ];
  const labels = [
    { key: "app", value: "a" },
    { key: "skip", op: "does-not-exist" },
  ];
  const fields = ["web-5", "a,b=c"].map((value) => ({ key: "metadata.name", op: "not-equals", value }));
  const { podAt } = await startWith(pods, { filter: { namespace: "shop", labels, fields } });
  expect(pods.map(({ status }) => podAt(status.podIP)).filter(Boolean)).toEqual(["web-1"]);
});

test("a bookmark and a new token carry the watch on without another list", async () => {
  const { api, untilPodAt, logs } = await startWith([pod(1)], { filter: { node: "node-1" } });
  await untilWatching(api);
  api.apply(pod(9, { node: "node-2" }));
  api.bookmark();
  api.compact();
  api.rotateToken();
  api.endWatches();
  api.apply(pod(2));
  await untilPodAt("127.0.1.2", "web-2");
  expect(summary(api.calls)).toEqual(["list 200", "watch 200", "watch 200"]);
  expect(logs).toEqual([]);
});

test("after 410 Gone it lists again, and so learns of what it missed", async () => {
  const { api, untilPodAt, logs } = await startWith([pod(1)], { pod_delete_grace_period: "0s" });
  await untilWatching(api);
  api.endWatches();
  api.delete(pod(1));
  api.apply(pod(2));
  api.compact();
  await untilPodAt("127.0.1.2", "web-2");
  await untilPodAt("127.0.1.1", undefined);
  expect(summary(api.calls).slice(0, 4)).toEqual(["list 200", "watch 200", "watch 410", "list 200"]);
  expect(logs).toEqual([]);
});

test("a page token that has expired starts the list again from the newest state", async () => {
  const api = await startMock([pod(1), pod(2)], { pageSize: 1 });
  api.fault = () => {
    if (api.calls.length !== 2) return;
    api.apply(pod(3));
    api.compact();
  };
  const { podAt } = await startProcessor(api);
  expect([1, 2, 3].map((n) => podAt(`127.0.1.${n}`))).toEqual(["web-1", "web-2", "web-3"]);
  expect(api.calls[1].code).toBe(410);
  expect(api.calls[2].query).toEqual({ limit: "500" });
});

test("with the API down, known pods stay, health says why, and the pauses grow", async () => {
  const { api, podAt, untilPodAt, problems, metric } = await startWith([pod(1)]);
  await untilWatching(api);
  const faults = ["reset"];
  api.fault = () => faults.shift() ?? 503;
  api.endWatches();
  api.apply(pod(2));
  await waitFor(() => /cannot watch pods .* status 503: the server is in trouble/.test([...problems.values()].join()));
  expect([podAt("127.0.1.1"), podAt("127.0.1.2")]).toEqual(["web-1", undefined]);
  await waitFor(() => pauses.length >= 8);
  expect(pauses.slice(0, 8)).toEqual([800, 1600, 3200, 6400, 12_800, 25_600, 30_000, 30_000]);
  api.fault = () => undefined;
  await untilPodAt("127.0.1.2", "web-2");
  expect(problems.size).toBe(0);
  expect(metric("otel_statsd_k8s_api_failures")).toBe(1 + api.calls.filter(({ code }) => code === 503).length);
});

test("it waits as long as Retry-After says", async () => {
  const api = await startMock([pod(1)]);
  api.fault = () => (api.calls.length === 1 ? 429 : undefined);
  await startProcessor(api);
  expect(pauses).toEqual([2000, 800]);
});

test("a missing permission is named, and holds up neither the pods nor the start", async () => {
  const extract = { labels: [{ key: "team", from: "namespace" }] };
  const { untilPodAt, problems } = await startWith([pod(1)], { extract, wait_for_metadata: false });
  await untilPodAt("127.0.1.1", "web-1");
  await waitFor(() => problems.size > 0);
  expect([...problems.values()]).toEqual([expect.stringMatching(/cannot list namespaces .* 403: .*forbidden/)]);
});

test("wait_for_metadata fails the start when no list comes in time", async () => {
  const api = await startMock();
  api.fault = () => "hang";
  await expect(startProcessor(api, { wait_for_metadata_timeout: "50ms" })).rejects.toThrow(/has not answered/);
});

test.each(["<html>secret</html>", '{"metadata":{"resourceVersion":"1"},"items":[{"secret', "{}"])(
  "the answer %s is no list, and is not quoted",
  async (body) => {
    const api = await startMock();
    api.fault = () => ({ body });
    const { problems } = await startProcessor(api, { wait_for_metadata: false });
    expect(await waitFor(() => problems.get("api_pods"))).toMatch(/: the answer is not (complete JSON|a list)$/);
  },
);

test("a deleted pod lasts until its last flush, and for as long as a series names it", async () => {
  const { api, podAt, resourceOf, metric } = await startWith([pod(1), pod(2)], { pod_delete_grace_period: "0s" });
  api.delete(pod(1));
  api.delete(pod(2));
  api.apply(pod(3));
  await waitFor(() => metric("otel_statsd_k8s_pods") === 3);
  const second = () => resourceOf({ "k8s.pod.uid": uidOf("web-2") })["k8s.pod.name"];
  expect([second(), second()]).toEqual(["web-2", "web-2"]);
  expect(podAt("127.0.1.1")).toBeUndefined();
  expect(second()).toBeUndefined();
});

test("after a reload it knows the pods at once, deleted ones too, and the next list applies the new config", async () => {
  const old = await startWith([pod(1), pod(2), pod(3)]);
  const { api } = old;
  api.delete(pod(1));
  api.apply(pod(4));
  await old.untilPodAt("127.0.1.4", "web-4");
  const known = await old.handOver();
  api.fault = () => 503;
  api.delete(pod(2));
  const config = { extract: { metadata: ["k8s.pod.name", "k8s.pod.ip"] }, pod_delete_grace_period: "0s" };
  const { podAt, resourceOf, untilPodAt } = await startProcessor(api, config, known);
  expect([1, 2, 3].map((n) => podAt(`127.0.1.${n}`))).toEqual(["web-1", "web-2", "web-3"]);
  api.fault = () => undefined;
  await untilPodAt("127.0.1.2", undefined);
  expect(resourceOf(from("127.0.1.3"))).toEqual({ "k8s.pod.name": "web-3", "k8s.pod.ip": "127.0.1.3" });
});

test("a reload to another filter takes over no pods, and one that is rolled back watches again", async () => {
  const { api, component, handOver, podAt, untilPodAt } = await startWith([pod(1)]);
  const known = await handOver();
  const other = await startProcessor(api, { filter: { namespace: "other" } }, known);
  expect(other.podAt("127.0.1.1")).toBeUndefined();
  await component.start(known);
  onTestFinished(() => component.shutdown());
  expect(podAt("127.0.1.1")).toBe("web-1");
  api.apply(pod(2));
  await untilPodAt("127.0.1.2", "web-2");
});

test("an address goes to the new pod, whatever is heard of the old one afterwards", async () => {
  const { api, podAt, untilPodAt } = await startWith([pod(1)]);
  api.apply(podOf("new", { ip: "127.0.1.1", status: { startTime: "2026-02-01T00:00:00Z" } }));
  await untilPodAt("127.0.1.1", "new");
  const ended = { phase: "Succeeded", startTime: "2026-03-01T00:00:00Z" };
  const changes = [() => api.apply(pod(1)), () => api.apply(pod(1, { status: ended })), () => api.delete(pod(1))];
  for (const [i, change] of changes.entries()) {
    change();
    api.apply(pod(10 + i));
    await untilPodAt(`127.0.1.${10 + i}`, `web-${10 + i}`);
    expect(podAt("127.0.1.1")).toBe("new");
  }
});

test("pods beyond max_objects are left out and reported, and come in once deleted ones make room", async () => {
  const { api, podAt, untilPodAt, problems, metric } = await startWith([pod(1), pod(2), pod(3)], { max_objects: 2 });
  expect(podAt("127.0.1.3")).toBeUndefined();
  expect(problems.get("limit_pods")).toMatch(/max_objects/);
  expect(metric("otel_statsd_k8s_skipped_objects", { reason: "no_room" })).toBe(1);
  await untilWatching(api);
  api.delete(pod(1));
  api.endWatches();
  await untilPodAt("127.0.1.3", "web-3");
  await waitFor(() => problems.size === 0);
});

test("an oversized or malformed pod costs only itself, and pods draw on the memory budget", async () => {
  const noted = (n, length) => pod(n, { metadata: { annotations: { note: "x".repeat(length) } } });
  const many = Array.from({ length: 12 }, (_, i) => noted(10 + i, 100_000));
  const before = memoryBudget.bytesOf("other");
  const api = await startMock([noted(1, MAX_OBJECT_BYTES), pod(2, { spec: { containers: 5 } }), pod(3), ...many]);
  memoryBudget.setExceeded(true);
  onTestFinished(() => memoryBudget.setExceeded(false));
  const { podAt, metric, stop } = await startProcessor(api, { extract: { annotations: [{ key: "note" }] } });
  expect([1, 2, 3, 21].map((n) => podAt(`127.0.1.${n}`))).toEqual([undefined, undefined, "web-3", undefined]);
  expect(metric("otel_statsd_k8s_skipped_objects", { reason: "unreadable" })).toBe(1);
  expect(memoryBudget.bytesOf("other") - before).toBeGreaterThan(1_000_000);
  await stop();
  expect(memoryBudget.bytesOf("other")).toBe(before);
});

test("a list and a watch give the same objects wherever their chunks end", () => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\{}[]é\n😀') });
  const objects = fc.array(fc.record({ text, rest: fc.jsonValue({ maxDepth: 3 }) }), { maxLength: 4 });
  const property = fc.property(objects, fc.integer({ min: 1, max: 40 }), fc.boolean(), (items, size, isList) => {
    const json = isList
      ? JSON.stringify({ kind: "[{", items, metadata: { continue: "]" } }, null, size % 2)
      : items.map((item) => `${JSON.stringify(item)}\n`).join("");
    const seen = [];
    const splitter = new Splitter(isList ? "list" : "watch", (item) => seen.push(item));
    const bytes = Buffer.from(json);
    for (let i = 0; i < bytes.length; i += size) splitter.write(bytes.subarray(i, i + size));
    expect(JSON.stringify(seen)).toBe(JSON.stringify(items));
    if (isList) expect(splitter.envelope()).toEqual({ kind: "[{", items: [], metadata: { continue: "]" } });
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
