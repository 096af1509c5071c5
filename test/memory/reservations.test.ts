/** What a receiver is told to set aside for each series. */
import { expect, test } from "vitest";
import { makeRig } from "../support/rig.ts";

test("awsemf's baselines are set aside only behind a processor that makes points cumulative", async () => {
  const keptBehind = async (processors, exporters) => {
    const rig = makeRig();
    await rig.start({ processors, exporters });
    return rig.contexts["receiver t"].next.seriesCost.kept?.number[0] ?? 0;
  };
  const [cumulative, awsemf] = [{ deltatocumulative: {} }, { awsemf: { output_destination: "stdout" } }];
  expect(await keptBehind({}, awsemf)).toBe(0);
  // A baseline takes at least 200 bytes besides its key.
  expect(await keptBehind(cumulative, awsemf)).toBeGreaterThan((await keptBehind(cumulative, { t: {} })) + 200);
});
