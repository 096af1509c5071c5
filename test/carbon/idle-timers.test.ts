import { expect, onTestFinished, test, vi } from "vitest";
import { carbonSchema } from "../../exporters/carbon/config.ts";
import { EtsyLayout } from "../../exporters/carbon/etsy-layout.ts";
import { batchOf, gauge, point, samples } from "../support/batches.ts";
import { recordingContext } from "../support/context.ts";

test("an idle timer writes a count of 0 and is in numStats until idle_timer_ttl has passed", () => {
  const config = carbonSchema.parse({ layout: "etsy", etsy: { idle_timer_ttl: "1m" } });
  const layout = new EtsyLayout(config, recordingContext("carbon").context);
  const clock = vi.spyOn(performance, "now");
  onTestFinished(() => clock.mockRestore());
  const flushAt = (ms, ...timers) => {
    clock.mockReturnValue(ms);
    const written = [...layout.render(batchOf([gauge("g", [point(7)]), ...timers]))];
    return Object.fromEntries(written.flatMap(({ lines }) => lines));
  };
  expect(flushAt(0, samples("t", [point(5)]))).toMatchObject({ "stats.timers.t.count": 1, "stats.statsd.numStats": 2 });
  const zeros = { "stats.timers.t.count": 0, "stats.timers.t.count_ps": 0 };
  expect(flushAt(60_000)).toEqual({ "stats.gauges.g": 7, ...zeros, "stats.statsd.numStats": 2 });
  expect(flushAt(60_001)).toEqual({ "stats.gauges.g": 7, "stats.statsd.numStats": 1 });
});
