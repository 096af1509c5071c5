import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { telemetrySchema } from "../../telemetry/config.ts";
import { RepeatLimiter } from "../../telemetry/log-limit.ts";
import { Logs } from "../../telemetry/logs.ts";
import { tempDir } from "../support/agent.ts";

function logsTo(config) {
  const file = join(tempDir(), "log");
  const logs = new Logs(telemetrySchema.parse({ logs: { output_paths: [file], ...config } }).logs);
  return {
    logger: logs.logger({ exporter: "otlp" }),
    lines: () => readFileSync(file, "utf8").split("\n").slice(0, -1),
  };
}

test("console lines are time, level, message and fields, with tabs between", () => {
  const { logger, lines } = logsTo({ level: "Warn", initial_fields: { zone: "a" } });
  logger.info("hidden");
  logger.error("100%s failed", { error: new Error("no route"), bytes: 2n });
  expect(lines()).toHaveLength(1);
  const [time, ...rest] = lines()[0].split("\t");
  expect(new Date(time).toISOString()).toBe(time);
  expect(rest).toEqual(["error", "100%s failed", '{"zone":"a","exporter":"otlp","error":"no route","bytes":2}']);
});

const nasty = fc.string({ unit: fc.constantFrom(...'a"\\%\n\r\t\0\x1b\x7f\x9b\u2028\u202e é😀') });

test.each(["console", "json"])("no text can break a %s line or steer a terminal", (encoding) => {
  const { logger, lines } = logsTo({ encoding, sampling: { enabled: false } });
  let count = 0;
  fc.assert(
    fc.property(nasty, nasty, nasty, (message, key, value) => {
      logger.info(message, { tags: { [key]: value } });
      expect(lines()).toHaveLength(++count);
      const columns = lines().at(-1).split("\t");
      expect(columns).toHaveLength(encoding === "json" ? 1 : 4);
      expect(columns.join("")).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
      expect(JSON.parse(columns.at(-1)).tags).toEqual({ [key]: value });
    }),
  );
});

test("a field cannot pose as the line's level or message, and any name is an ordinary one", () => {
  const { logger, lines } = logsTo({ encoding: "json" });
  logger.warn("real", JSON.parse('{"level":"debug","msg":"fake","constructor":"c","__proto__":"p","toString":"t"}'));
  expect(JSON.parse(lines()[0])).toMatchObject({ level: "warn", msg: "real", field_msg: "fake", constructor: "c" });
  expect(lines()[0]).toContain('"__proto__":"p","toString":"t"');
});

test("sampling passes the first repeats and then one in so many, saying what it held back", () => {
  const { logger, lines } = logsTo({ encoding: "json", sampling: { tick: "1h", initial: 2, thereafter: 10 } });
  for (let n = 1; n <= 25; n++) logger.info("again", { n });
  logger.info("other", { n: 0 });
  const seen = lines().map((line) => JSON.parse(line));
  expect(seen.map(({ n, held_back = 0 }) => `${n}+${held_back}`)).toEqual(["1+0", "2+0", "12+9", "22+9", "0+0"]);
});

test("warnLimited is limited even without sampling, and a new period tells what the last one held", () => {
  const { logger, lines } = logsTo({ sampling: { enabled: false } });
  for (let n = 0; n < 1000; n++) logger.warnLimited("bad line");
  expect(lines()).toHaveLength(5);
  const limiter = new RepeatLimiter();
  const rule = { tick: 100, initial: 1, thereafter: 0 };
  expect([0, 1, 99, 100].map((ms) => limiter.admit("m", rule, ms))).toEqual([0, undefined, undefined, 2]);
});

test("a log file that cannot be written is a config error", () => {
  expect(() => logsTo({ output_paths: [join(tempDir(), "missing/log")] })).toThrow("output_paths: cannot write logs");
});
