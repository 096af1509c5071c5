/** From the ingest thread's chunks to the pipeline's batches. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Emitter } from "../../receiver/main/emit/emitter.ts";
import { MetricList } from "../../receiver/main/emit/metric-list.ts";
import { pointsOf, SCOPE } from "../support/batches.ts";
import { createIngest } from "./harness.ts";

/** The chunks of one flush of this many counters. */
function chunksOf(series, grouping = "metric") {
  const statsd = createIngest();
  for (let i = 0; i < series; i++) statsd.send(`m${i}:1|c`);
  const chunks = [];
  const flush = statsd.ingest.flush(Date.now(), grouping);
  for (let isLast = false; !isLast; ) {
    const { value, done } = flush.next();
    chunks.push(value);
    isLast = done;
  }
  return chunks.filter((chunk) => chunk.rows.length > 0 || chunk.metrics.length > 0);
}

/** An emitter whose pipeline holds each batch until `finish` is called. */
function slowPipeline() {
  const pipeline = { sizes: [], finish: () => {} };
  const consume = (batch) => {
    pipeline.sizes.push(pointsOf(batch).length);
    return new Promise((done) => {
      pipeline.finish = done;
    });
  };
  return [new Emitter(() => ({ next: { consume }, scope: SCOPE })), pipeline];
}

test.each([
  [3000, "metric", 1024],
  [3000, "tagSet", 2048],
  [16_385, "metric", 2048],
])("a flush of %i series by %s comes in batches of up to %i points", async (series, grouping, largest) => {
  const [emitter, pipeline] = slowPipeline();
  for (const chunk of chunksOf(series, grouping)) {
    emitter.add(chunk);
    const sent = emitter.send(false);
    pipeline.finish();
    await sent;
  }
  expect([Math.max(...pipeline.sizes), pipeline.sizes.reduce((a, b) => a + b)]).toEqual([largest, series]);
});

test("chunks that come while the pipeline is busy go into the next batch, or are counted if it is given up", async () => {
  const [emitter, pipeline] = slowPipeline();
  const chunks = chunksOf(3000);
  const last = chunks.pop();
  const second = chunks.pop();
  for (const chunk of chunks) emitter.add(chunk);
  const sent = emitter.send(false);
  emitter.add(second);
  pipeline.finish();
  await sent;
  void emitter.send(false);
  emitter.add(last);
  expect([...pipeline.sizes, emitter.discard()]).toEqual([1024, 1024, 3000 - 2048]);
});

test("a batch has each metric once, in whatever order its points come", () => {
  // The parts of an aggregate share an id.
  const known = Array.from({ length: 8 }, (_, i) => ({ id: i >> 1, descriptor: { name: `m${i}` } }));
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...known), { maxLength: 30 }), (order) => {
      const [list, expected] = [new MetricList(), new Map()];
      for (const [i, { id, descriptor }] of order.entries()) {
        const points = list.pointsOf(id, descriptor);
        if (points === undefined) list.add(id, { descriptor, dataPoints: [i] });
        else points.push(i);
        expected.set(descriptor, [...(expected.get(descriptor) ?? []), i]);
      }
      expect(list.metrics.map(({ descriptor, dataPoints }) => [descriptor, dataPoints])).toEqual([...expected]);
    }),
  );
});
