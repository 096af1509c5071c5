import { test } from "vitest";
import { expectAgreement, PATIENT } from "./harness.ts";
import { prometheusText } from "./outputs.ts";
import { prometheusCases, prometheusDifferences } from "./prometheus-cases.ts";
import { explicit, observe } from "./receiver-cases.ts";
import { randomLines } from "./traffic.ts";

test("a scrape shows the Collector's samples, but for the known differences", PATIENT, async () => {
  await expectAgreement([...prometheusCases, ...prometheusDifferences], prometheusText);
});

test("105,000 random lines give the Collector's scrape", PATIENT, async () => {
  const observers = {
    gauge: observe("gauge"),
    summary: observe("summary"),
    histogram: observe("histogram", explicit(-1, 0, 0.5, 10, 1000)),
  };
  const cases = Object.entries(observers).map(([name, mapping], i) => ({
    name,
    statsd: { ...mapping, transport: "tcp", is_monotonic_counter: true },
    lines: randomLines(35_000, 100 + i),
    atLeast: 1000,
  }));
  await expectAgreement(cases, prometheusText, 2000);
});
