import { test } from "vitest";
import { expectAgreement, PATIENT } from "./harness.ts";
import { processorDifferences, receiverDifferences } from "./known-differences.ts";
import { otlpFile } from "./outputs.ts";
import { processorCases } from "./processor-cases.ts";
import { explicit, observe, receiverCases } from "./receiver-cases.ts";
import { randomLines } from "./traffic.ts";

test("the receiver gives the Collector's points, but for the known differences", PATIENT, async () => {
  await expectAgreement([...receiverCases, ...receiverDifferences], otlpFile);
});

test("the processors give the Collector's points, but for the known differences", PATIENT, async () => {
  await expectAgreement([...processorCases, ...processorDifferences], otlpFile);
});

test("120,000 random lines give the Collector's points under every observer", PATIENT, async () => {
  const processors = {
    filter: { metric_conditions: ['datapoint.attributes["code"] == "404" and IsMatch(metric.name, "^db")'] },
    attributes: {
      actions: [
        { action: "hash", key: "env" },
        { action: "insert", key: "zone", from_attribute: "région" },
      ],
    },
    metricstransform: {
      transforms: [{ include: "^api\\.(.*)", match_type: "regexp", action: "update", new_name: "web.$${1}" }],
    },
    batch: { send_batch_size: 100, send_batch_max_size: 300 },
  };
  const cases = [
    { name: "gauge", statsd: observe("gauge") },
    { name: "summary", statsd: { ...observe("summary"), counter_type: "float" } },
    { name: "percentiles", statsd: observe("summary", { summary: { percentiles: [1, 33.3, 75, 99, 99.9] } }) },
    { name: "exponential", statsd: { ...observe("histogram"), enable_metric_type: true } },
    {
      name: "explicit",
      statsd: { ...observe("histogram", explicit(-1, 0, 0.5, 10, 1000)), is_monotonic_counter: true },
    },
    { name: "processors", statsd: observe("histogram"), processors },
  ];
  // TCP, since a datagram that either side lost would look like a difference.
  const loaded = cases.map((item, i) => ({
    ...item,
    statsd: { ...item.statsd, transport: "tcp" },
    lines: randomLines(20_000, i),
    atLeast: 1000,
  }));
  await expectAgreement(loaded, otlpFile, 2000);
});
