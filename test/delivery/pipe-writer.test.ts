import { Writable } from "node:stream";
import { afterEach, expect, test, vi } from "vitest";
import { PipeWriter } from "../../net/pipe-writer.ts";
import { Logs } from "../../telemetry/logs.ts";
import { recordingContext } from "../support/context.ts";

const MIB = 2 ** 20;

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** A stream that takes nothing until `resume`. */
function stuckStream() {
  const taken = [];
  let resume = () => {};
  let isStuck = true;
  const write = (chunk, _encoding, done) => {
    resume = () => done(void taken.push(chunk));
    if (!isStuck) resume();
  };
  const unstick = () => {
    isStuck = false;
    resume();
  };
  return { stream: new Writable({ write }), taken, resume: unstick };
}

test("a blocked stream holds 4 MiB, is reported, and gets all of that in order when its reader is back", async () => {
  vi.useFakeTimers();
  const [{ stream, taken, resume }, { context, problems }] = [stuckStream(), recordingContext("e")];
  const writer = new PipeWriter(stream, "stdout", context.health);
  const writes = [writer.write(Buffer.alloc(MIB, 0))];
  await vi.advanceTimersByTimeAsync(2100);
  expect([...problems.values()]).toEqual(["stdout is blocked: its reader takes nothing"]);
  writes.push(writer.write(Buffer.alloc(MIB, 1)), writer.write(Buffer.alloc(MIB, 2)));
  await expect(writer.write(Buffer.alloc(1.5 * MIB, 3))).rejects.toThrow("does not keep up");
  resume();
  await Promise.all(writes);
  expect([taken.map((chunk) => chunk[0]), problems.size]).toEqual([[0, 1, 2], 0]);
});

test("log lines that a blocked stream could not take are counted in the next that it does", async () => {
  vi.useFakeTimers();
  const { stream, taken, resume } = stuckStream();
  vi.spyOn(process, "stdout", "get").mockReturnValue(stream);
  const config = { level: "info", encoding: "json", output_paths: ["stdout"], sampling: { enabled: false } };
  const logger = new Logs(config).logger();
  logger.info("first");
  await vi.advanceTimersByTimeAsync(2100);
  for (let i = 0; i < 6; i++) {
    logger.info("x".repeat(MIB));
    await vi.advanceTimersByTimeAsync(1);
  }
  resume();
  await vi.advanceTimersByTimeAsync(1);
  logger.info("last");
  await vi.advanceTimersByTimeAsync(1);
  expect([taken.length, JSON.parse(taken.at(-1))]).toMatchObject([5, { msg: "last", lost_log_lines: 3 }]);
});
