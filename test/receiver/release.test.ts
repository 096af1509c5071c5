/** Giving an array's pages back without detaching it. */
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { beforeAll, describe, expect, test } from "vitest";
import { postAndRelease, release, releaseBy } from "../../receiver/worker/release.ts";
import { loadLibc } from "../../receiver/worker/transport/libc.ts";
import { createIngest, observer } from "./harness.ts";

const LARGEST_PAGE_BYTES = 65_536;

test("without libc, a large array is detached", () => {
  const array = new Uint8Array(2 ** 20);
  release(array);
  expect(array.length).toBe(0);
});

describe.runIf(process.platform === "linux")("with libc", () => {
  beforeAll(() => releaseBy(loadLibc().discardPages));

  test("an array's whole pages are dropped, and those beside it keep their bytes", () => {
    const arrays = Array.from({ length: 200 }, (_, i) => Buffer.allocUnsafeSlow(9000 + 1999 * i).fill(7));
    for (const [i, array] of arrays.entries()) if (i % 2 === 1) release(array);
    const isWhole = (array) => array.equals(Buffer.alloc(array.length, 7));
    expect(arrays.filter((array, i) => i % 2 === 0 && !isWhole(array))).toHaveLength(0);
    expect(arrays[199].filter(Boolean).length).toBeLessThan(2 * LARGEST_PAGE_BYTES);
    expect(arrays[199].length).toBe(9000 + 1999 * 199);
  });

  test("a message arrives whole although its arrays are given up", () => {
    const { port1, port2 } = new MessageChannel();
    const column = new Uint8Array(2 ** 20).fill(7);
    postAndRelease(port1, { column }, [column]);
    expect(Buffer.alloc(2 ** 20, 7).equals(receiveMessageOnPort(port2).message.column)).toBe(true);
    expect([column.length, column[2 ** 19]]).toEqual([2 ** 20, 0]);
    port1.close();
  });

  test("nothing is read from a table after it has grown or shrunk", () => {
    const statsd = createIngest(observer("histogram"));
    const sendAll = (count) => {
      for (let i = 0; i < count; i++) statsd.send(`c:${i}|c|#i:${i}\nt:1:2:${i + 1}|ms|#i:${i}\nc:${i}|c|#i:${i}`);
    };
    const wrong = (points) =>
      points.filter(({ attributes: { i }, value }) => (value.sum ?? value) !== (value.sum ? Number(i) + 4 : 2 * i));
    for (const [count, afterMs] of [
      [10_000, 60_000],
      [100, 601_000],
      [100, 60_000],
      [3000, 60_000],
    ]) {
      sendAll(count);
      const points = statsd.flush(afterMs);
      expect([points.length, wrong(points)]).toEqual([2 * count, []]);
    }
  });
});
