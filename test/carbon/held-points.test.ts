import { expect, test } from "vitest";
import { carbonSchema } from "../../exporters/carbon/config.ts";
import { EtsyLayout } from "../../exporters/carbon/etsy-layout.ts";
import { batchOf, gauge, point, samples } from "../support/batches.ts";
import { recordingContext } from "../support/context.ts";

test("Etsy's layout says how many points it holds until the interval ends, without those that it dropped", () => {
  const { context, dropped } = recordingContext("carbon");
  const layout = new EtsyLayout(carbonSchema.parse({ layout: "etsy", etsy: { max_samples: 2 } }), context);
  const batch = batchOf([gauge("g", [point(7)]), samples("t", [point(1), point(2), point(3)])]);
  expect([...layout.render({ ...batch, partial: true })]).toEqual([]);
  expect([layout.heldPoints, dropped("sample_limit")]).toEqual([3, 1]);
  const written = [...layout.render({ resourceMetrics: [] })];
  expect([layout.heldPoints, written.reduce((sum, { points }) => sum + points, 0)]).toEqual([0, 3]);
});
