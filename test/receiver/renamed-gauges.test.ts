/** With `idle.gauges: repeat`, a reload must not leave a gauge's old series beside its new one. */
import { expect, test } from "vitest";
import { saveGauges } from "../../receiver/worker/aggregate/saved-gauges.ts";
import { createIngest, ingestSettings, show } from "./harness.ts";

const REPEAT = { idle: { gauges: "repeat" } };
const rule = (keys) => ({ mappings: [{ match: "g", style: "otel", ...keys }] });

test.each([
  ["renames it", {}, rule({ name: "new" }), ["new{k=v} 2"]],
  ["gives it a unit", {}, rule({ unit: "By" }), ["g{k=v} 2"]],
  ["drops its tag", {}, { drop_tags: ["k"] }, ["g 2"]],
  ["drops it", {}, rule({ action: "drop" }), []],
  ["makes a gauge of an up-down counter", rule({ as: "updown" }), {}, ["g{k=v} 2"]],
  ["leaves it in its series", {}, rule({ gauge_value: "max" }), ["g{k=v} 2"]],
])("after a reload that %s, only the series that a gauge now has is repeated", (_, before, after, expected) => {
  const statsd = createIngest({ ...REPEAT, ...before }).send("g:1|g|#k:v", "quiet:7|g");
  statsd.ingest.configure(ingestSettings({ ...REPEAT, ...after }));
  statsd.send("g:2|g|#k:v").flush();
  expect(statsd.flush().map(show).sort()).toEqual([...expected, "quiet 7"]);
  expect(saveGauges(statsd.ingest.aggregator)).toHaveLength(expected.length + 1);
});

test("a series that one line leaves keeps its value for another that stays", () => {
  const statsd = createIngest({ ...REPEAT, drop_tags: ["k"] }).send("g:5|g");
  statsd.ingest.configure(ingestSettings(REPEAT));
  statsd.send("g:1|g|#k:v", "g:+1|g").flush();
  expect(statsd.flush().map(show).sort()).toEqual(["g 6", "g{k=v} 1"]);
});
