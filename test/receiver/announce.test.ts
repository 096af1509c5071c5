import { expect, test } from "vitest";
import { createIngest } from "./harness.ts";

test("series that were announced ahead of their flush cross once, and keep their tags and values", () => {
  const harness = createIngest();
  for (let i = 0; i < 5000; i++) harness.send(`m${i % 7}:${i}|c|#id:${i}`);
  const { flusher } = harness.ingest;
  const chunks = [flusher.announceSeries(), flusher.announceSeries()];
  expect(flusher.announceSeries()).toBeUndefined();
  for (const chunk of chunks) harness.directory.learn(chunk);
  const early = new Set(harness.directory.attributes.filter(Boolean));

  const points = harness.flush();
  expect([early.size, points.filter(({ attributes }) => early.has(attributes)).length]).toEqual([4096, 4096]);
  const right = points.filter(
    ({ name, attributes, value }) => name === `m${value % 7}` && attributes.id === `${value}`,
  );
  expect(right.length).toBe(5000);
});
