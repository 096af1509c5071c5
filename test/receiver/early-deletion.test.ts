/** The receiver's side of dropping the tags that every pipeline deletes. */
import { expect, test } from "vitest";
import { createIngest, observer, show } from "./harness.ts";

const ID = { keys: ["id"] };
const shownBy = (statsd) => statsd.flush().map(show).sort();

test("500,000 request ids make 12 series", () => {
  const statsd = createIngest().deleting(ID);
  for (let first = 0; first < 500_000; first += 1000) {
    statsd.send(
      Array.from({ length: 1000 }, (_, i) => `hits:1|c|#route:r${(first + i) % 12},id:${first + i}`).join("\n"),
    );
  }
  expect(statsd.ingest.aggregator.series.index.size).toBe(12);
  expect(statsd.flush().reduce((sum, { value }) => sum + value, 0)).toBe(500_000);
});

test("only the types from which a tag is deleted lose it, and all but the kept keys can be deleted", () => {
  const statsd = createIngest().deleting({ keys: ["env"], allBut: true }, ["counter"]);
  statsd.send("c:1|c|#id:1,env:a", "c:2|c|#id:2,env:a,x", "g:1|g|#id:1", "g:2|g|#id:2");
  expect(shownBy(statsd)).toEqual(["c{env=a} 3", "g{id=1} 1", "g{id=2} 2"]);
});

test("the keys are those that leave the receiver: escaped, and with a rule's labels", () => {
  const mappings = [{ match: "a.*", name: "a", labels: { user: "$1", env: "none" }, honor_labels: true }];
  const statsd = createIngest({ mappings }).deleting({ keys: ["request_id", "user"] });
  statsd.send("a.x:1|c|#request.id:1,env:a", "a.y:2|c|#request.id:2,env:a", "b:1|c|#request.id:1");
  expect(shownBy(statsd)).toEqual(["a{env=a} 3", "b{request.id=1} 1"]);
});

test("cumulative readings keep their tags", () => {
  const mappings = [{ match: "total", style: "otel", as: "cumulative" }];
  const statsd = createIngest({ dialects: ["brubeck"], mappings }).deleting(ID);
  statsd.send("plain:1|c|#id:1", "plain:1|c|#id:2");
  for (const [id, reading] of ["1 100", "2 500", "1 101", "2 502"].map((pair) => pair.split(" "))) {
    statsd.send(`C:${reading}|C|#id:${id}`, `total:${reading}|c|#id:${id}`);
  }
  expect(shownBy(statsd)).toEqual(["C{id=1} 1", "C{id=2} 2", "plain 2", "total{id=1} 1", "total{id=2} 2"]);
});

test("aggregates and up-down counters keep a tag that gauges keep", () => {
  const mappings = [{ match: "level", style: "otel", as: "updown" }];
  const statsd = createIngest({ mappings, ...observer("aggregates") }).deleting(ID, ["counter", "timing"]);
  statsd.send("t:1|ms|#id:1", "level:1|c|#id:1");
  expect(new Set(statsd.flush().map(({ attributes }) => attributes.id))).toEqual(new Set(["1"]));
});

test("a tag comes back when a reload stops deleting it", () => {
  const statsd = createIngest().deleting(ID).send("a:1|c|#id:1", "a:1|c|#id:2");
  statsd.deleting({ keys: [] }).send("a:5|c|#id:1", "a:7|c|#id:2");
  expect(shownBy(statsd)).toEqual(["a 2", "a{id=1} 5", "a{id=2} 7"]);
});
