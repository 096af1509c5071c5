/** The built command under Debian's libfaketime, which sets the clock of all its threads. */
import { existsSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { expectTotalsThroughClockSteps } from "../faults/clock-steps.ts";
import { tempDir } from "../support/agent.ts";

const LIBRARY = readdirSync("/usr/lib")
  .map((folder) => `/usr/lib/${folder}/faketime/libfaketimeMT.so.1`)
  .find((path) => existsSync(path));

test.each([false, true])("totals go on through steps of the clock (deltatocumulative: %s)", async (cumulative) => {
  const [offset, next] = ["offset", "next"].map((name) => join(tempDir(), name));
  const setClock = (offsetMs) => {
    writeFileSync(next, `${offsetMs < 0 ? "" : "+"}${offsetMs / 1000}\n`);
    renameSync(next, offset);
  };
  setClock(0);
  const env = {
    LD_PRELOAD: LIBRARY,
    FAKETIME_TIMESTAMP_FILE: offset,
    FAKETIME_NO_CACHE: "1",
    FAKETIME_DONT_FAKE_MONOTONIC: "1",
  };
  await expectTotalsThroughClockSteps({ env, setClock, cumulative });
});
