import { once } from "node:events";
import {
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { damageOf, headerFor } from "../../extensions/file-storage/envelope.ts";
import { factory as fileStorage } from "../../extensions/file-storage/factory.ts";
import { tempDir } from "../support/agent.ts";
import { startComponent } from "../support/context.ts";
import { waitFor } from "../support/wait.ts";
import { down, SENT, SLOW_RETRY, startPusher } from "./harness.ts";

const startStorage = (directory, config = {}) => startComponent(fileStorage, { directory, timeout: "0", ...config });
const queueDir = (directory) => join(directory, "exporter-pusher");
const filesIn = (directory) =>
  readdirSync(queueDir(directory))
    .sort()
    .map((name) => join(queueDir(directory), name));

function startOn(storage, options = {}, queue = {}) {
  const config = { retry_on_failure: SLOW_RETRY, sending_queue: { storage: "disk", ...queue } };
  return startPusher(config, { extensions: { disk: storage.component }, protocol: { ordered: true }, ...options });
}

/** A directory in which a stopped exporter has left these requests. */
async function leftBehind(...requests) {
  const directory = tempDir();
  const storage = await startStorage(directory, { fsync: true });
  const pusher = await startOn(storage, { answer: down });
  await pusher.push(...requests);
  await pusher.stop();
  expect(pusher.dropped()).toBe(0);
  expect(pusher.logs.at(-1)).toMatchObject({
    message: expect.stringContaining("stays on disk"),
    requests: requests.length,
  });
  return { directory, storage };
}

/** CRC-32 as in IEEE 802.3, bit by bit. */
function crc32(bytes) {
  let crc = 0xffffffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** A queued request as docs/delivery.md lays it out. */
function documentedFile(format, body, version = 1) {
  const value = Buffer.from([format.length, ...Buffer.from(format + body)]);
  const numbers = [version, value.length, crc32(value)].map((number) => number.toString(16).padStart(8, "0"));
  return Buffer.concat([Buffer.from("OTSD"), Buffer.from(numbers.join(""), "hex"), value]);
}

describe("the queue on disk", () => {
  test("is sent after a restart, before new data, in order, whatever the limit is now", async () => {
    const { directory, storage } = await leftBehind(1, [2, 3], 4);
    const pusher = await startOn(storage, {}, { queue_size: 2 });
    await pusher.flush();
    await pusher.push(5);
    await pusher.flush();
    expect([pusher.received, pusher.metric(SENT), filesIn(directory)]).toEqual([["1", "2,3", "4", "5"], 5, []]);
  });

  test("version 1 is written and read as documented, for the owner's eyes only", async () => {
    const { directory, storage } = await leftBehind([1, 2]);
    const written = join(queueDir(directory), "v1-0000000000000000-2");
    expect(readFileSync(written)).toEqual(documentedFile("test/1", "1,2"));
    expect(statSync(written).mode & 0o777).toBe(0o600);
    writeFileSync(join(queueDir(directory), "v1-0000000000000041-3"), documentedFile("test/1", "7,8,9"));
    const pusher = await startOn(storage);
    await pusher.flush();
    expect([pusher.received, pusher.metric(SENT)]).toEqual([["1,2", "7,8,9"], 5]);
  });

  test.each([
    ["torn", (file) => truncateSync(file, 20), "cut short"],
    ["empty", (file) => truncateSync(file, 0), "cut short"],
    ["corrupt", (file) => writeFileSync(file, "9", { flag: "a" }), "checksum"],
    ["foreign", (file) => writeFileSync(file, "x".repeat(99)), "not a file of this agent"],
    ["newer", (file) => writeFileSync(file, documentedFile("test/1", "2,3", 2)), "version 2"],
  ])("a %s file is set aside, reported and counted, and the rest is sent", async (_, spoil, damage) => {
    const { directory, storage } = await leftBehind(1, [2, 3], 4);
    const file = filesIn(directory)[1];
    spoil(file);
    const pusher = await startOn(storage);
    await pusher.flush();
    expect([pusher.received, pusher.dropped("storage_damaged")]).toEqual([["1", "4"], 2]);
    expect(filesIn(directory)).toEqual([`${file}.damaged`]);
    expect(storage.logs).toMatchObject([{ level: "error", damage: expect.stringContaining(damage) }]);
  });

  test("a write that a crash interrupted is sent if it is whole, and counted if not", async () => {
    const { directory, storage } = await leftBehind(1, [2, 3]);
    truncateSync(filesIn(directory)[1], 18);
    for (const file of filesIn(directory)) renameSync(file, `${file}.tmp`);
    const pusher = await startOn(storage);
    await pusher.flush();
    expect([pusher.received, pusher.dropped("storage_damaged")]).toEqual([["1"], 2]);
  });

  test("any changed byte or lost tail is noticed", () => {
    const change = fc.tuple(fc.uint8Array(), fc.nat(), fc.integer({ min: 1, max: 255 }));
    const property = fc.property(change, ([value, position, mask]) => {
      const file = Buffer.concat([headerFor(value), value]);
      expect(damageOf(file)).toBeUndefined();
      expect(damageOf(file.subarray(0, position % file.length))).toBeDefined();
      file[position % file.length] ^= mask;
      expect(damageOf(file)).toBeDefined();
    });
    fc.assert(property);
  });

  test("a request that the disk refused waits in memory, and is written at shutdown if it can be", async () => {
    const directory = tempDir();
    const pusher = await startOn(await startStorage(directory), { answer: down });
    writeFileSync(queueDir(directory), "in the way");
    await pusher.push(1);
    await waitFor(() => pusher.problems.get("storage")?.includes("held in memory"));
    rmSync(queueDir(directory));
    await pusher.stop();
    expect([filesIn(directory).length, pusher.dropped(), pusher.problems.has("storage")]).toEqual([1, 0, false]);
  });

  test("is not read through at shutdown when the backend is down", async () => {
    const { storage } = await leftBehind(1, 2, 3, 4);
    const pusher = await startOn(storage, { answer: down, protocol: {} }, { num_consumers: 1 });
    await pusher.stop();
    expect([pusher.attempts, pusher.dropped()]).toEqual([["1", "1"], 0]);
  });

  test("is sent once when storage is turned off and on again", async () => {
    const { storage } = await leftBehind(1, 2);
    const first = await startOn(storage, { answer: down });
    const without = await startPusher({}, { answer: down, handover: await first.handOver() });
    const again = await startOn(storage, { handover: await without.handOver() });
    await again.flush();
    expect(again.received.toSorted()).toEqual(["1", "2"]);
  });

  test("follows reloads: from memory to a directory, to the same one, to another, and back to memory", async () => {
    const [first, second] = [tempDir(), tempDir()];
    const [inFirst, inSecond] = [await startStorage(first), await startStorage(second)];
    let pusher = await startPusher({ retry_on_failure: SLOW_RETRY }, { answer: down });
    for (const [value, storage] of [inFirst, inFirst, inSecond].entries()) {
      await pusher.push(value);
      pusher = await startOn(storage, { answer: down, handover: await pusher.handOver() });
    }
    expect([filesIn(first).length, filesIn(second).length, pusher.component.queue().size]).toEqual([0, 3, 3]);
    pusher = await startPusher({}, { handover: await pusher.handOver(), protocol: { ordered: true } });
    await pusher.flush();
    expect([pusher.received, filesIn(second)]).toEqual([["0", "1", "2"], []]);
  });
});

describe("the directory", () => {
  test.each([
    ["short", "d"],
    ["too long for a socket", "d".repeat(150)],
  ])("serves one agent at a time when its path is %s", async (_, name) => {
    const directory = join(tempDir(), name);
    const holder = await startStorage(directory, { create_directory: true });
    await expect(startStorage(directory)).rejects.toThrow(/^directory: .* is in use by another agent/);
    const waiting = startStorage(directory, { timeout: "20s" });
    await holder.stop();
    await (await waiting).stop();
    expect(readdirSync(directory)).toEqual([]);
  });

  test("is freed of a stale lock, after which modules still resolve through symbolic links", async () => {
    const directory = realpathSync(tempDir());
    const [stale, first, second, link] = ["lock-0123456789ab", "a.js", "b.js", "c.js"].map((name) =>
      join(directory, name),
    );
    const server = createServer().listen(join(directory, "socket"));
    await once(server, "listening");
    linkSync(join(directory, "socket"), stale);
    await once(server.close(), "close");
    for (const file of [first, second]) writeFileSync(file, "");
    symlinkSync(second, link);
    const { resolve } = createRequire(import.meta.url);
    resolve(first);
    await startStorage(directory);
    expect(resolve(link)).toBe(second);
    expect(readdirSync(directory)).not.toContain("lock-0123456789ab");
  });

  test("goes to exactly one of several that start together", async () => {
    const directory = tempDir();
    const results = await Promise.allSettled([1, 2, 3].map(() => startStorage(directory, { timeout: "1s" })));
    expect(results.filter(({ status }) => status === "fulfilled").length).toBe(1);
  });

  test("must exist, and keeps each component's values inside it", async () => {
    const directory = join(tempDir(), "storage");
    await expect(startStorage(directory)).rejects.toThrow("set create_directory: true");
    mkdirSync(directory);
    const store = (await startStorage(directory)).component.store("receiver", "statsd/../../x");
    await store.write("gauges", Uint8Array.of(1));
    expect(readdirSync(join(directory, "receiver-statsd%2F..%2F..%2Fx"))).toEqual(["gauges"]);
    await expect(store.write("../x", Uint8Array.of(1))).rejects.toThrow("storage key");
  });
});
