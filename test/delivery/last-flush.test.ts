/** What a push exporter does between the start of a shutdown and its own stop. */
import { expect, test } from "vitest";
import * as z from "zod";
import { deliveryKeys } from "../../exporters/delivery/config.ts";
import { createPushExporter } from "../../exporters/delivery/push-exporter.ts";
import { factory as fileStorage } from "../../extensions/file-storage/factory.ts";
import { countPoints } from "../../model/metrics.ts";
import { tempDir } from "../support/agent.ts";
import { startComponent } from "../support/context.ts";
import { makeRig, numbered } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";
import { hang, SENT, startPusher } from "./harness.ts";

async function onDisk(queue = {}) {
  const { component } = await startComponent(fileStorage, { directory: tempDir() });
  const pusher = await startPusher(
    { sending_queue: { storage: "disk", ...queue } },
    { extensions: { disk: component } },
  );
  pusher.component.prepareShutdown();
  return pusher;
}

test("with a disk queue, the last flush is written before any of it is sent", async () => {
  const pusher = await onDisk();
  await pusher.push(1, 2, 3);
  await pusher.component.written();
  expect(pusher.attempts).toEqual([]);
  await pusher.stop();
  expect(pusher.received.sort()).toEqual(["1", "2", "3"]);
});

test("a disk queue that is over half full sends all the same", async () => {
  const pusher = await onDisk({ queue_size: 4 });
  await pusher.push(1, 2, 3);
  await expect.poll(() => pusher.received.length, { timeout: 20_000 }).toBeGreaterThan(0);
});

test("the count of a receiver that is late with it still reaches the total", async () => {
  const rig = makeRig();
  rig.overrides["receiver t"] = {
    async shutdown() {
      await waitFor(() => rig.events.includes("shutdown exporter t v0"));
      rig.contexts["receiver t"].metrics.dropped(7, "shutdown");
    },
  };
  await (await rig.start({}, { shutdownTimeoutMs: 0 })).shutdown();
  expect(rig.logs().at(-1)).toMatchObject({ msg: "Shutdown complete", lost_points: 7 });
});

test("so does the count of an exporter with a queue", async () => {
  const rig = makeRig();
  rig.overrides["exporter t"] = {
    queue: () => ({ size: 7, capacity: 7, bytes: 7 }),
    async shutdown() {
      await waitFor(() => rig.logs().some(({ msg }) => msg === "Did not stop by the deadline"));
      rig.contexts["exporter t"].metrics.dropped(7, "shutdown");
    },
  };
  await (await rig.start({}, { shutdownTimeoutMs: 0 })).shutdown();
  expect(rig.logs().at(-1)).toMatchObject({ msg: "Shutdown complete", lost_points: 7 });
});

test("points that a protocol holds back are counted when the deadline cuts their encoding short", async () => {
  let held = 0;
  const protocol = {
    format: "test/1",
    send: async () => undefined,
    get heldPoints() {
      return held;
    },
    async *encode(batch) {
      held += countPoints(batch);
      if (batch.resourceMetrics.length > 0) return;
      yield { body: Buffer.from("first"), points: 2 };
      await hang();
    },
  };
  const factory = { kind: "exporter", type: "holder", schema: z.strictObject(deliveryKeys()) };
  const create = (config, context) => createPushExporter(config, context, protocol);
  const { component, metric, dropped } = await startComponent({ ...factory, create }, {});
  for (let i = 0; i < 5; i++) await component.consume(numbered(i));
  void component.consume({ resourceMetrics: [] });
  await waitFor(() => metric(SENT) === 2);
  await component.shutdown(AbortSignal.abort());
  expect(dropped("shutdown")).toBe(3);
});

test("a batch that a processor has passed to a stuck exporter is lost once, not twice", async () => {
  const rig = makeRig();
  rig.overrides["exporter t"] = { consume: () => new Promise(() => {}) };
  const agent = await rig.start({ processors: { t: {} }, logs: { level: "error" } }, { shutdownTimeoutMs: 50 });
  void rig.send(numbered(1));
  await agent.shutdown();
  rig.contexts["exporter t"].logger.error("Too late");
  expect(rig.logs().at(-1)).toMatchObject({ msg: "Shutdown complete", lost_points: 1 });
});
