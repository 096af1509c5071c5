import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import { backoffMs } from "../../exporters/delivery/backoff.ts";
import { deliveryKeys } from "../../exporters/delivery/config.ts";
import { waitFor } from "../support/wait.ts";
import {
  down,
  ENQUEUE_FAILED,
  hang,
  QUICK_RETRY,
  refuse,
  SEND_FAILED,
  SENT,
  SLOW_RETRY,
  startPusher,
} from "./harness.ts";

const schema = z.strictObject(deliveryKeys());

function gate() {
  let open = () => {};
  const opened = new Promise((resolve) => {
    open = () => resolve(undefined);
  });
  return { open, opened };
}

describe("retries", () => {
  test("waits follow the Collector's defaults: 5 s times 1.5 up to 30 s, give or take half, or the hint", () => {
    const retry = schema.parse({}).retry_on_failure;
    const waits = [1, 2, 3, 6, 5000].map((failures) => backoffMs(retry, failures, 0, 0.5));
    expect(waits).toEqual([5000, 7500, 11_250, 30_000, 30_000]);
    expect([backoffMs(retry, 1, 0, 0), backoffMs(retry, 1, 0, 1)]).toEqual([2500, 7500]);
    expect([backoffMs(retry, 1, 90_000, 0.5), backoffMs(retry, 1, 10, 0.5)]).toEqual([90_000, 5000]);
  });

  test("only the failed request is retried, and health follows the backend", async () => {
    const pusher = await startPusher({}, { answer: (text) => (text === "2" ? down() : undefined) });
    await pusher.push(1, 2, 3);
    await waitFor(() => pusher.attempts.length > 6);
    expect(pusher.problems.get("export")).toContain("connection refused");
    pusher.answer = undefined;
    await pusher.flush();
    expect(pusher.attempts.filter((text) => text !== "2")).toEqual(["1", "3"]);
    expect([pusher.metric(SENT), pusher.dropped(), pusher.problems.size]).toEqual([3, 0, 0]);
  });

  test.each([
    ["a permanent error", {}, () => refuse({ retryable: false }), "rejected"],
    ["retries being off", { enabled: false }, down, "retries_exhausted"],
    ["a hint past max_elapsed_time", {}, () => refuse({ retryable: true, retryAfterMs: 301_000 }), "retries_exhausted"],
  ])("%s ends a request at its first attempt", async (_, retry_on_failure, answer, reason) => {
    const pusher = await startPusher({ retry_on_failure }, { answer });
    await pusher.push([1, 2]);
    await pusher.flush();
    expect([pusher.attempts.length, pusher.dropped(reason), pusher.metric(SEND_FAILED)]).toEqual([1, 2, 2]);
  });

  test("a request is given up on after max_elapsed_time", async () => {
    const pusher = await startPusher(
      { retry_on_failure: { ...QUICK_RETRY, max_elapsed_time: "50ms" } },
      { answer: down },
    );
    await pusher.push(1);
    await pusher.flush();
    expect(pusher.dropped("retries_exhausted")).toBe(1);
  });

  test("the timeout ends an attempt even when the protocol ignores its signal", async () => {
    const pusher = await startPusher({ timeout: "20ms" }, { answer: hang });
    await pusher.push(1);
    await waitFor(() => pusher.attempts.length > 1);
    expect(pusher.problems.get("export")).toContain("timeout of 20 ms");
  });

  test("a partial success is counted and not retried", async () => {
    const pusher = await startPusher({}, { answer: () => ({ rejectedPoints: 2, reason: "too_old", message: "old" }) });
    await pusher.push([1, 2, 3], 4);
    await pusher.flush();
    expect([pusher.attempts.length, pusher.metric(SENT), pusher.dropped("too_old")]).toEqual([2, 1, 3]);
  });
});

describe("limits", () => {
  test.each([
    [{ queue_size: 2 }, ["1,2", "3,4"], 2],
    [{ queue_size: 5, sizer: "items" }, ["1,2", "3,4", "7"], 5],
    [{ queue_size: 4, sizer: "bytes" }, ["1,2", "7"], 4],
    [{ max_bytes: 9 }, ["1,2", "3,4", "5,6"], 3],
    [{ enabled: false, queue_size: 1, max_bytes: 6 }, ["1,2", "3,4"], 6],
  ])("%j refuses and counts what is new and does not fit", async (sending_queue, kept, size) => {
    const { open, opened } = gate();
    const pusher = await startPusher({ sending_queue, timeout: "0" }, { answer: () => opened });
    await pusher.push([1, 2], [3, 4], [5, 6], 7);
    const refused = 7 - kept.join().split(",").length;
    expect([pusher.metric(ENQUEUE_FAILED), pusher.dropped("queue_full")]).toEqual([refused, refused]);
    expect([pusher.component.queue().size, pusher.metric("otelcol_exporter_queue_size")]).toEqual([size, size]);
    expect(pusher.problems.get("queue")).toContain("full");
    open();
    await pusher.flush();
    expect(pusher.received).toEqual(kept);
    expect([pusher.component.queue().bytes, pusher.problems.size]).toEqual([0, 0]);
  });

  test("num_consumers bounds the open attempts", async () => {
    const pusher = await startPusher({ sending_queue: { num_consumers: 3 } }, { answer: hang });
    await pusher.push(1, 2, 3, 4, 5);
    expect(pusher.attempts).toEqual(["1", "2", "3"]);
  });

  test("batch.max_size splits by points, and by bytes only where the protocol can", async () => {
    const pusher = await startPusher({ sending_queue: { batch: { max_size: 2 } } });
    await pusher.push([1, 2, 3], [4, 5]);
    await pusher.flush();
    expect(pusher.received).toEqual(["1,2", "3", "4", "5"]);
    const inBytes = { sending_queue: { sizer: "bytes", batch: { max_size: 100 } } };
    await expect(startPusher(inBytes)).rejects.toThrow(/batch.max_size: .*sizer: items/);
  });

  test.each([
    [{ sending_queue: { block_on_overflow: true } }, "cannot be made to wait"],
    [{ sending_queue: { queue_size: 0 } }, "queue_size"],
    [{ retry_on_failure: { max_elapsed_time: "10s" } }, "at least initial_interval and max_interval"],
  ])("%j is refused", (config, message) => {
    expect(schema.safeParse(config).error?.message).toContain(message);
  });
});

describe("encoding", () => {
  test("other work runs between requests, and batches keep their order", async () => {
    const pusher = await startPusher();
    const both = Promise.all([pusher.push(1, 2, 3, 4), pusher.push(5)]);
    expect(await new Promise((resolve) => setImmediate(() => resolve(pusher.attempts.length)))).toBe(1);
    await both;
    expect(pusher.attempts).toEqual(["1", "2", "3", "4", "5"]);
  });

  test("an encoder that throws costs only the points that it had not yielded", async () => {
    function* encode() {
      yield { body: Buffer.from("1"), points: 1 };
      throw new Error("broken");
    }
    const pusher = await startPusher({}, { protocol: { encode } });
    await pusher.push(1, 2, 3);
    await pusher.flush();
    expect([pusher.metric(SENT), pusher.dropped("encode_failed")]).toEqual([1, 2]);
  });
});

describe("shutdown", () => {
  test("a request in backoff gets a last attempt at once", async () => {
    const pusher = await startPusher({ retry_on_failure: SLOW_RETRY }, { answer: down });
    await pusher.push(1);
    pusher.answer = undefined;
    await pusher.stop(3_600_000);
    expect([pusher.received, pusher.closed]).toEqual([["1"], 1]);
  });

  test("a dead backend does not hold it up, and what is left is counted and logged", async () => {
    const config = { retry_on_failure: SLOW_RETRY, sending_queue: { num_consumers: 1 } };
    const pusher = await startPusher(config, { answer: down });
    await pusher.push(1, [2, 3]);
    await pusher.stop(3_600_000);
    expect(pusher.attempts).toEqual(["1", "1", "2,3"]);
    expect(pusher.dropped("shutdown")).toBe(3);
    expect(pusher.logs.at(-1)).toMatchObject({ level: "error", requests: 2, points: 3, error: "connection refused" });
  });

  test("a short Retry-After is waited out", async () => {
    const answer = () => (pusher.attempts.length < 4 ? refuse({ retryable: true, retryAfterMs: 10 }) : undefined);
    const pusher = await startPusher({ retry_on_failure: SLOW_RETRY }, { answer });
    await pusher.push(1);
    await pusher.stop(20_000);
    expect(pusher.received).toEqual(["1"]);
  });

  test("the deadline aborts open attempts", async () => {
    const signals = [];
    const pusher = await startPusher({ timeout: "0" }, { answer: (_, signal) => signals.push(signal) && hang() });
    await pusher.push(1, 2);
    await pusher.stop(20);
    expect([signals.map(({ aborted }) => aborted), pusher.dropped("shutdown")]).toEqual([[true, true], 2]);
  });

  test("takeBack gives what was not delivered, uncounted", async () => {
    const answer = (text) => (text === "1" ? undefined : down());
    const pusher = await startPusher({ retry_on_failure: SLOW_RETRY }, { answer });
    await pusher.push(1, [2, 3]);
    const requests = [];
    await pusher.component.takeBack(AbortSignal.timeout(20_000), async (request) => requests.push(request) > 0);
    expect([requests, pusher.dropped()]).toEqual([[{ body: Buffer.from("2,3"), points: 2 }], 0]);
  });
});

describe("reload", () => {
  test("the successor sends the queue at once, and gets the protocol's state", async () => {
    const old = await startPusher({ retry_on_failure: SLOW_RETRY }, { answer: down, protocol: { handOver: () => 42 } });
    await old.push(1, 2);
    const start = (state, enqueue) => enqueue({ body: Buffer.from(`${state}`), points: 1 });
    const next = await startPusher({}, { handover: await old.handOver(), protocol: { start } });
    await next.flush();
    expect([next.received, old.closed, old.dropped()]).toEqual([["1", "2", "42"], 1, 0]);
  });

  test("an open attempt is neither cut short nor repeated", async () => {
    const { open, opened } = gate();
    const old = await startPusher({ timeout: "0" }, { answer: () => opened });
    await old.push(1);
    const next = await startPusher({}, { handover: await old.handOver() });
    expect(old.closed).toBe(0);
    open();
    await next.flush();
    expect([old.received, next.attempts, next.metric(SENT), old.closed]).toEqual([["1"], [], 1, 1]);
  });

  test("a successor that fails to start leaves the handover usable", async () => {
    const old = await startPusher({}, { answer: down });
    await old.push(1);
    const handover = await old.handOver();
    await expect(startPusher({}, { handover, protocol: { start: down } })).rejects.toThrow();
    const again = await startPusher({}, { handover });
    await again.flush();
    expect(again.received).toEqual(["1"]);
  });

  test("requests in another format are counted, not sent", async () => {
    const old = await startPusher({}, { answer: down });
    await old.push([1, 2]);
    const next = await startPusher({}, { handover: await old.handOver(), protocol: { format: "test/2" } });
    await next.flush();
    expect([next.attempts, next.dropped("format_changed")]).toEqual([[], 2]);
  });
});

test("through any faults and reloads, each request arrives once or is counted, and in order if asked", async () => {
  const faults = fc.array(fc.constantFrom("ok", "slow", "down", "refuse"), { maxLength: 12 });
  const steps = fc.array(fc.constantFrom("push", "push", "push", "reload"), { maxLength: 14 });
  const property = fc.asyncProperty(faults, steps, fc.boolean(), async (plan, actions, ordered) => {
    const [script, arrived] = [[...plan], []];
    const answer = async (text) => {
      const fault = script.shift();
      if (fault === "down") await down();
      if (fault === "refuse") await refuse({ retryable: false });
      if (fault === "slow") await new Promise((resolve) => setTimeout(resolve, 2));
      arrived.push(Number(text));
    };
    const start = (handover) =>
      startPusher({ sending_queue: { queue_size: 4 } }, { answer, handover, protocol: { ordered } });
    const pushers = [await start()];
    let pushed = 0;
    for (const action of actions) {
      if (action === "push") await pushers.at(-1).push(pushed++);
      else pushers.push(await start(await pushers.at(-1).handOver()));
    }
    await pushers.at(-1).stop();
    const sum = (read) => pushers.reduce((total, pusher) => total + read(pusher), 0);
    expect(new Set(arrived).size).toBe(arrived.length);
    expect(sum((pusher) => pusher.metric(SENT))).toBe(arrived.length);
    expect(sum((pusher) => pusher.dropped())).toBe(pushed - arrived.length);
    if (ordered) expect(arrived).toEqual(arrived.toSorted((a, b) => a - b));
  });
  await fc.assert(property);
});
