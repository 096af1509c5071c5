/** Lines that vary in more than their value. That they get the parser's results is a property in properties.test.ts. */
import { expect, onTestFinished, test, vi } from "vitest";
import { LineParser } from "../../receiver/worker/parse/line.ts";
import { createIngest, observer, show } from "./harness.ts";

const LINES = 3000;
const TAGS = ["a:1", "bb:22", "ccc:333", "dddd:4444", "e:5", "flag", "g:seven"];
/** One of the 5,040 orders for each number. */
function ordered(tags, number) {
  const left = [...tags];
  return tags.map((_, i) => left.splice(Math.floor(number / (i + 1)) % left.length, 1)[0]).join(",");
}
const rateOf = (i) => 1 / (1 + i / 7);
const TO_EXPORTER = { mappings: [{ match: "m", name: "m" }] };

test.each([
  ["tags in any order", {}, (i) => `m:1|c|#${ordered(TAGS, i)}`],
  ["a rate of its own", observer("histogram"), (i) => `m:${i}|ms|@${rateOf(i)}|#k:v`],
  ["a timestamp", {}, (i) => `m:${i}|g|#k:v|T${1_700_000_000 + i}`],
  ["these in other places", {}, (i) => `m:${i}|c|T${1 + i}|#k:v|@${rateOf(i)}`],
  ["an id under drop_tags", { drop_tags: ["id"] }, (i) => `m:1|c|#id:${i},k:v`],
  ["an id outside keep_tags", { keep_tags: ["k"] }, (i) => `m:x${i}|s|#k:v,user:é${i}\r`],
  ["an id that a processor deletes", TO_EXPORTER, (i) => `m:1|c|#k:v,request.id:${i}`],
  ["an id, and a rule that drops it", { unmapped: "drop" }, (i) => `m:1|c|#k:v,id:${i}`],
  ["an id beyond max_values_per_tag", { max_values_per_tag: 3 }, (i) => `m:1|c|#k:v,id:${i}`],
  [
    "all of these, and an origin",
    { origin_detection: true, drop_tags: ["id"], max_values_per_tag: 3 },
    (i) =>
      `m:1:2|c|@${rateOf(i)}|#${ordered([...TAGS, `id:${i}`, `user:u${i}`], i)}|c:ci-9f|e:pu-1b|card:low|T${1e9 + i}`,
  ],
])("a line with %s skips the parser, and adds no route", (_, config, lineOf) => {
  const statsd = createIngest(config).deleting({ keys: ["request_id"] });
  const send = (from, to) => {
    for (let i = from; i < to; i += 5) statsd.send([0, 1, 2, 3, 4].map((own) => lineOf(i + own)).join("\n"));
    statsd.ingest.endBatch();
    return statsd.accounts.get("cacheBytes");
  };
  const cacheBytes = send(0, 10);
  const parse = vi.spyOn(LineParser.prototype, "parse");
  onTestFinished(() => parse.mockRestore());
  expect(send(10, LINES)).toBe(cacheBytes);
  expect(parse.mock.calls).toEqual([]);
  expect(statsd.accounts.get("accepted") + statsd.accounts.get("rejected.dropped_by_rule")).toBe(LINES);
});

test("each line counts at its own rate and time", () => {
  const statsd = createIngest({ drop_tags: ["id"] });
  statsd.send("a:1|c|@0.5|#id:1", "a:1|c|@0.25|#id:2", "a:1|c|#id:3|@0.1", "a:1|c|#id:4");
  statsd.send("t:1|c|T100", "t:1|c|T101|@0.5", "t:1|c|@0.25|T100", "t:7|c");
  const points = statsd.flush();
  expect(points.map(show).sort()).toEqual(["a 17", "t 2", "t 5", "t 7"]);
  expect([5, 2].map((sum) => points.find(({ value }) => value === sum).endTime[0])).toEqual([100, 101]);
});

test("a rate or timestamp that a later one replaces does not count", () => {
  const lines = [
    "a:1|c|@0.5|@0.5",
    "a:1|c|@0.25|@0.5",
    "b:1|c|T1700000000|T1700000000",
    "b:1|c|T1700000000|T1700000001",
  ];
  const statsd = createIngest().send(...lines, "c:1|c|@0.5|#k:v", "c:1|c|@|#k:v");
  expect(statsd.flush().map(show).sort()).toEqual(["a 4", "b 1", "b 1", "c{k=v} 2"]);
  expect([statsd.accounts.get("repaired.repeated_field"), statsd.rejected()]).toEqual([2, { bad_rate: 1 }]);
});

test("tags whose order matters keep it", () => {
  const statsd = createIngest(TO_EXPORTER);
  for (let i = 0; i < 2; i++) {
    statsd.send("r:1|c|#k:1,k:2,j", "r:1|c|#j,k:1,k:2", "r:4|c|#j,k:2,k:1");
    statsd.send("m:1|c|#a.b:1,a_b:2,j", "m:1|c|#j,a.b:1,a_b:2", "m:4|c|#j,a_b:2,a.b:1");
  }
  expect(statsd.flush().map(show).sort()).toEqual(["m{a_b=1,j=} 8", "m{a_b=2,j=} 4", "r{j=,k=1} 8", "r{j=,k=2} 4"]);
});

test("an admitted value keeps its series among folded ones, and a freed place is taken", () => {
  const statsd = createIngest({ max_values_per_tag: 2, series_ttl: "2m" });
  const send = (...ids) => statsd.send(...ids.map((id) => `m:1|c|#id:${id},k:v`));
  send(1, 2, 3, 4, 5, 6).send("m:1|c|#k:v,id:1", "m:1|c|#id:2,k:w");
  const folded = "m{k=v,otel.metric.overflow=true}";
  expect(statsd.flush().map(show).sort()).toEqual(["m{id=1,k=v} 2", "m{id=2,k=v} 1", "m{id=2,k=w} 1", `${folded} 4`]);
  for (let i = 0; i < 3; i++) send(1, 7, 8, 9).flush();
  expect(send(10, 11, 12).flush().map(show).sort()).toEqual(["m{id=10,k=v} 1", `${folded} 2`]);
});
