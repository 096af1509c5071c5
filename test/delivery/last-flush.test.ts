/** What a push exporter does between the start of a shutdown and its own stop. */
import { expect, test } from "vitest";
import { factory as fileStorage } from "../../extensions/file-storage/factory.ts";
import { tempDir } from "../support/agent.ts";
import { startComponent } from "../support/context.ts";
import { makeRig, numbered } from "../support/rig.ts";
import { waitFor } from "../support/wait.ts";
import { startPusher } from "./harness.ts";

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

test("a batch that a processor has passed to a stuck exporter is lost once, not twice", async () => {
  const rig = makeRig();
  rig.overrides["exporter t"] = { consume: () => new Promise(() => {}) };
  const agent = await rig.start({ processors: { t: {} }, logs: { level: "error" } }, { shutdownTimeoutMs: 50 });
  void rig.send(numbered(1));
  await agent.shutdown();
  rig.contexts["exporter t"].logger.error("Too late");
  expect(rig.logs().at(-1)).toMatchObject({ msg: "Shutdown complete", lost_points: 1 });
});
