import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { deliveryOf } from "../../../exporters/loadbalancing/config.ts";
import { factory } from "../../../exporters/loadbalancing/factory.ts";
import { factory as fileStorage } from "../../../extensions/file-storage/factory.ts";
import { tempDir } from "../../support/agent.ts";
import { startComponent } from "../../support/context.ts";
import { startDnsServer } from "../../support/dns.ts";
import { startOtlpGrpcBackend } from "../../support/otlp.ts";
import { waitFor } from "../../support/wait.ts";
import { hits, QUICK_RETRY, startExporter } from "../otlp/fixtures.ts";

const STREAMS = 90;

/** Backends on one port of 127.0.0.1, 127.0.0.2 and so on. */
async function startTier(size) {
  const tier = [await startOtlpGrpcBackend()];
  while (tier.length < size) {
    tier.push(await startOtlpGrpcBackend({ port: tier[0].port, host: `127.0.0.${tier.length + 1}` }));
  }
  return tier;
}

function startBalancer(resolver, { otlp = {}, ...config } = {}, options = {}) {
  const protocol = { otlp: { tls: { insecure: true }, retry_on_failure: QUICK_RETRY, timeout: "30s", ...otlp } };
  return startExporter(factory, { routing_key: "streamID", resolver, protocol, ...config }, options);
}

const listOf = (...backends) => ({ static: { hostnames: backends.map(({ endpoint }) => endpoint) } });
const lookupOf = (dns, [{ port }]) => ({
  dns: { hostname: "tier.test", port, server: dns.address, interval: "20ms", timeout: "10s" },
});
const totalAt = (backends, name = "hits") => backends.reduce((sum, backend) => sum + backend.total(name), 0);
const streamsAt = (backend) => [...new Set(backend.points.map(({ attributes }) => attributes.id))].sort();

/** Once the first flush has arrived whole, a second one must put every stream where the first one's point went. */
async function expectOneHomeEach(balancer, backends) {
  await waitFor(() => totalAt(backends) >= STREAMS);
  await balancer.deliver(hits(STREAMS));
  expect(totalAt(backends)).toBe(2 * STREAMS);
  expect(backends.flatMap(streamsAt)).toHaveLength(STREAMS);
  expect(backends.map((backend) => streamsAt(backend).length)).not.toContain(0);
  expect([balancer.dropped(), balancer.component.queue().size, [...balancer.problems]]).toEqual([0, 0, []]);
}

test("two agents agree on each stream's backend", async () => {
  const tier = await startTier(3);
  await (await startBalancer(listOf(...tier))).deliver(hits(STREAMS));
  const other = await startBalancer(listOf(...tier.toReversed(), tier[0]));
  await expectOneHomeEach(other, tier);
  expect([other.sent(), other.metric("otelcol_loadbalancer_num_backends")]).toEqual([STREAMS, 3]);
});

test("a backend that is down keeps its streams, and delays no other", async () => {
  const [up, down] = await startTier(2);
  await down.stop();
  const balancer = await startBalancer(listOf(up, down));
  await balancer.component.consume(hits(STREAMS));
  await waitFor(() => balancer.problems.size === 1 && balancer.metric("otelcol_exporter_queue_size") === 1);
  expect([...balancer.problems.values()][0]).toContain(`${down.endpoint}: exporting fails`);
  expect(up.total("hits")).toBeLessThan(STREAMS);
  await down.start();
  await expectOneHomeEach(balancer, [up, down]);
});

test.each(["gzip", "snappy", "zstd"].map((compression) => ({ compression })))(
  "a reload re-routes a removed backend's $compression queue, and sends it nothing more",
  async ({ compression }) => {
    const [removed, ...kept] = await startTier(3);
    await removed.stop();
    const before = await startBalancer(listOf(removed), { otlp: { compression } });
    await before.component.consume(hits(STREAMS));
    await waitFor(() => before.problems.size === 1);
    const handover = await before.handOver();
    const after = await startBalancer(listOf(...kept), {}, { handover });
    await removed.start();
    await expectOneHomeEach(after, kept);
    expect([removed.connections, after.metric("otel_statsd_rerouted_points")]).toEqual([0, STREAMS]);
  },
);

test("a reload that is undone goes on as before", async () => {
  const tier = await startTier(2);
  const balancer = await startBalancer(listOf(...tier));
  await balancer.deliver(hits(STREAMS));
  await balancer.component.start(await balancer.handOver());
  await expectOneHomeEach(balancer, tier);
  await balancer.component.shutdown(AbortSignal.timeout(5000));
});

test.each([{ status: 14 }, "hang"])(
  "DNS drops a backend that answers %j, and its queue is re-routed",
  async (answer) => {
    const [removed, ...kept] = await startTier(3);
    removed.answer = answer;
    const dns = await startDnsServer({ "tier.test": ["127.0.0.1", "127.0.0.2"] });
    const balancer = await startBalancer(lookupOf(dns, kept));
    await balancer.component.consume(hits(STREAMS, "early"));
    await waitFor(() => removed.requests.length > 0 && kept[0].points.length > 0);
    const queued = removed.requests[0].points.length;
    dns.records["tier.test"] = ["127.0.0.2", "127.0.0.3"];
    await waitFor(() => balancer.sent() === STREAMS);
    expect([totalAt(kept, "early"), balancer.metric("otel_statsd_rerouted_points")]).toEqual([STREAMS, queued]);
    expect(kept[1].total("early")).toBeGreaterThan(0);
    expect([balancer.dropped(), [...balancer.problems]]).toEqual([0, []]);
  },
);

test("points wait until the name first resolves, and a later failure changes nothing", async () => {
  const tier = await startTier(2);
  const dns = await startDnsServer({});
  const balancer = await startBalancer(lookupOf(dns, tier));
  await balancer.component.consume(hits(STREAMS));
  expect(balancer.problems.get("resolver")).toContain("tier.test has no address");
  expect(balancer.metric("otelcol_loadbalancer_num_backends")).toBe(0);
  dns.records["tier.test"] = ["127.0.0.1", "127.0.0.2"];
  await expectOneHomeEach(balancer, tier);

  for (const answer of [[], "fail"]) {
    dns.records["tier.test"] = answer;
    const failures = () => balancer.metric("otelcol_loadbalancer_num_resolutions", { success: "false" });
    const seen = failures();
    await waitFor(() => failures() > seen + 1);
    await balancer.deliver(hits(STREAMS, "later"));
  }
  const reloaded = await startBalancer(lookupOf(dns, tier), {}, { handover: await balancer.handOver() });
  await reloaded.deliver(hits(STREAMS, "later"));
  expect(totalAt(tier, "later")).toBe(3 * STREAMS);
});

test("a queue on disk is re-routed when its backend is gone after a restart", async () => {
  const [removed, ...kept] = await startTier(3);
  await removed.stop();
  const { component: disk } = await startComponent(fileStorage, { directory: tempDir() });
  const start = (resolver) => startBalancer(resolver, { sending_queue: { storage: "disk" } }, { extensions: { disk } });
  const before = await start(listOf(removed));
  await before.component.consume(hits(STREAMS));
  await before.stop();
  expect(before.dropped()).toBe(0);
  await expectOneHomeEach(await start(listOf(...kept)), kept);
});

test("a stored request stays until its points are stored anew, and a shutdown leaves the rest", async () => {
  const [removed, ...kept] = await startTier(3);
  for (const backend of [removed, ...kept]) await backend.stop();
  const { component: disk } = await startComponent(fileStorage, { directory: tempDir() });
  const start = (backends, storage = disk) =>
    startBalancer(listOf(...backends), { sending_queue: { storage: "disk" } }, { extensions: { disk: storage } });
  const before = await start([removed]);
  for (const name of ["first", "second"]) await before.component.consume(hits(STREAMS, name));
  await before.stop();

  const heldWrites = [];
  const removals = [];
  const slowDisk = {
    store(kind, id) {
      const store = disk.store(kind, id);
      return {
        location: store.location,
        list: () => store.list(),
        read: (key) => store.read(key),
        async write(key, value) {
          if (key.startsWith("v1-")) await new Promise((resolve) => heldWrites.push(resolve));
          await store.write(key, value);
        },
        remove: (key) => removals.push(key) && store.remove(key),
      };
    },
  };
  const interrupted = await start(kept, slowDisk);
  await waitFor(() => heldWrites.length === kept.length);
  const stopped = interrupted.component.shutdown(AbortSignal.abort());
  // Timers fire in order, so by this one the shutdown has stopped waiting for the re-routing.
  await sleep(5);
  expect(removals).toEqual([]);
  for (const release of heldWrites) release();
  await stopped;
  await waitFor(() => interrupted.logs.some(({ message }) => message.includes("Re-routed")));
  expect([removals.length, interrupted.dropped()]).toEqual([1, 0]);

  for (const backend of kept) await backend.start();
  await (await start(kept)).component.flush(AbortSignal.timeout(20_000));
  expect([totalAt(kept, "first"), totalAt(kept, "second")]).toEqual([STREAMS, STREAMS]);
});

test("without service.name, the default key sends everything to one backend and says so once", async () => {
  const tier = await startTier(2);
  const balancer = await startBalancer(listOf(...tier), { routing_key: undefined });
  for (const name of ["a", "b"]) await balancer.deliver(hits(5, name));
  expect(tier.map(({ points }) => points.length).sort()).toEqual([0, 10]);
  expect(balancer.logs.filter(({ message }) => message.includes("routing_key: streamID"))).toHaveLength(1);
});

test("the outer delivery settings win where they are on", () => {
  const otlp = { timeout: "3s", sending_queue: { queue_size: 7 }, retry_on_failure: { enabled: false } };
  const outer = { timeout: "10s", sending_queue: { enabled: false }, retry_on_failure: { max_interval: "9s" } };
  const config = factory.schema.parse({ resolver: { static: { hostnames: ["a"] } }, protocol: { otlp }, ...outer });
  expect(deliveryOf(config)).toMatchObject({
    timeout: 3000,
    sending_queue: { enabled: true, queue_size: 7 },
    retry_on_failure: { enabled: true, max_interval: 9000 },
  });
});

test("the preview names the backend, with the default port", async () => {
  const { component } = await startBalancer({ static: { hostnames: ["::1"] } });
  expect(component.preview(hits())[0]).toBe("to [::1]:4317");
});

test.each([
  [{ resolver: {} }, /exactly one/],
  [{ resolver: { static: { hostnames: ["a"] }, dns: { hostname: "a" } } }, /exactly one/],
  [{ resolver: { static: { hostnames: [] } } }, /at least one/],
  [{ resolver: { static: { hostnames: ["a:b"] } } }, /host:port/],
  [{ resolver: { dns: { hostname: "a:4317" } } }, /its own key/],
  [{ resolver: { k8s: { service: "a" } } }, /headless Service/],
  [{ routing_key: "traceID" }, /streamID/],
  [{ routing_key: "attributes" }, /both or neither/],
  [{ routing_attributes: ["a"] }, /both or neither/],
])("%j is refused", (config, message) => {
  expect(() => factory.schema.parse({ resolver: { static: { hostnames: ["a"] } }, ...config })).toThrow(message);
});
