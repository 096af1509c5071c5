import { describe, expect, test } from "vitest";
import { batchOf, counter, gauge, point, SCOPE, samples } from "../support/batches.ts";
import { convert, PLAIN } from "./convert.ts";

const NOW = Math.floor(Date.now() / 1000);
const at = (value, attributes = {}) => point(value, attributes, NOW);
const hits = (attributes, resource = {}) => batchOf([counter("hits", [at(3, attributes)])], resource);
const range = (length) => Array.from({ length }, (_, i) => i);

describe("the document", () => {
  test("has the Collector's shape, without an empty unit and with the values last", () => {
    const { events } = convert({}, hits({ env: "prod", az: "a" }));
    expect(events).toHaveLength(1);
    expect(events[0].document).toEqual({
      OTelLib: SCOPE.name,
      Version: "1",
      _aws: {
        CloudWatchMetrics: [
          {
            Namespace: "default",
            Dimensions: [["OTelLib", "az", "env"], ["OTelLib"], ["OTelLib", "az"], ["OTelLib", "env"]],
            Metrics: [{ Name: "hits", StorageResolution: 60 }],
          },
        ],
        Timestamp: NOW * 1000,
      },
      az: "a",
      env: "prod",
      hits: 3,
    });
    expect(events[0]).toMatchObject({ group: "/metrics/default", timestamp: NOW * 1000 });
    expect(events[0].stream).toMatch(/^otel-stream-[\da-f-]{36}$/);
    expect(events[0].message).toMatch(/"hits":3}$/);
  });

  test("version 0 has its metadata at the root", () => {
    expect(convert({ ...PLAIN, version: "0" }, hits({ Timestamp: "noon" })).documents).toEqual([
      {
        Version: "0",
        Timestamp: String(NOW * 1000),
        Timestamp_: "noon",
        CloudWatchMetrics: [
          { Namespace: "default", Dimensions: [["Timestamp_"]], Metrics: [{ Name: "hits", StorageResolution: 60 }] },
        ],
        hits: 3,
      },
    ]);
  });

  test("is shared by metrics of one type with equal attributes", () => {
    const metrics = [
      counter("a", [at(1, { k: "v" })]),
      counter("b", [at(2, { k: "v" })]),
      gauge("c", [at(3, { k: "v" })]),
    ];
    const { documents } = convert(PLAIN, batchOf(metrics));
    expect(documents.map(({ a, b, c }) => [a, b, c].join()).sort()).toEqual([",,3", "1,2,"]);
  });

  test.each([
    [{ unit: "ms" }, [], "Milliseconds"],
    [{ unit: "By" }, [], "Bytes"],
    [{ unit: "Count/Second" }, [], "Count/Second"],
    [{ unit: "ns" }, [], undefined],
    [{ unit: "{request}" }, [], undefined],
    [{}, [{ metric_name: "m", unit: "Percent" }], "Percent"],
    [{ unit: "s" }, [{ metric_name: "m", unit: "Percent" }], "Seconds"],
    [{ unit: "s" }, [{ metric_name: "m", unit: "Kilobits", overwrite: true }], "Kilobits"],
  ])("gives %j with descriptors %j the unit %s", (descriptor, metric_descriptors, unit) => {
    expect(convert({ metric_descriptors }, batchOf([gauge("m", [at(1)], descriptor)])).metrics[0].unit).toBe(unit);
  });

  test.each([
    ["1", 1],
    ["60", 60],
    ["5", 60],
  ])("reads the storage resolution %s as %i, and not as a dimension", (text, resolution) => {
    const { metrics } = convert(PLAIN, hits({ "aws.emf.storage_resolution": text }));
    expect(metrics.map((metric) => [metric.resolution, metric.dimensions])).toEqual([[resolution, {}]]);
  });

  test("embeds JSON attributes, which then are no dimensions", () => {
    const config = { ...PLAIN, parse_json_encoded_attr_values: ["pod", "broken"] };
    const { documents, setsOf } = convert(config, hits({ pod: '{"id":7}', broken: "{", port: 80 }));
    expect(documents[0]).toMatchObject({ pod: { id: 7 }, broken: "{", port: "80" });
    expect(setsOf("hits")).toEqual(["broken,port"]);
  });

  test("has resource attributes only on request", () => {
    const batch = hits({ env: "point" }, { env: "resource", host: "h" });
    expect(convert(PLAIN, batch).metrics[0].dimensions).toEqual({ env: "point" });
    const config = { ...PLAIN, resource_to_telemetry_conversion: { enabled: true } };
    expect(convert(config, batch).metrics[0].dimensions).toEqual({ env: "resource", host: "h" });
  });
});

describe("dimension sets", () => {
  test.each([
    ["ZeroAndSingleDimensionRollup", {}, ["OTelLib"]],
    ["ZeroAndSingleDimensionRollup", { a: "1" }, ["OTelLib", "OTelLib,a"]],
    ["SingleDimensionRollupOnly", {}, ["OTelLib"]],
    ["SingleDimensionRollupOnly", { a: "1" }, ["OTelLib,a"]],
    ["SingleDimensionRollupOnly", { a: "1", b: "2" }, ["OTelLib,a", "OTelLib,a,b", "OTelLib,b"]],
    ["NoDimensionRollup", { a: "1", b: "2" }, ["OTelLib,a,b"]],
  ])("%s of %j", (dimension_rollup_option, attributes, sets) => {
    expect(convert({ dimension_rollup_option }, hits(attributes)).setsOf("hits")).toEqual(sets);
  });

  test("OTelLib can be replaced or omitted", () => {
    expect(convert({ otel_lib: "old" }, hits({})).metrics[0].dimensions).toEqual({ OTelLib: "old" });
    expect(convert({ otel_lib: "" }, hits({ a: "1" })).setsOf("hits")).toEqual(["", "a"]);
  });

  const metric_declarations = [
    { metric_name_selectors: ["^nothing$", "it"], dimensions: [["env", "az"], ["az", "env", "az"], ["missing"], []] },
    {
      metric_name_selectors: ["^hits$", "^misses$"],
      dimensions: [["az"]],
      label_matchers: [
        { label_names: ["env"], regex: "^never$" },
        { label_names: ["env", "missing", "az"], separator: "/", regex: "^prod//a$" },
      ],
    },
  ];
  const three = (tags) => batchOf(["hits", "misses", "other"].map((name) => counter(name, [at(1, tags)])));

  test("declarations choose metrics and their sets; the rest stay fields", () => {
    const { setsOf, documents } = convert({ ...PLAIN, metric_declarations }, three({ env: "prod", az: "a" }));
    expect([setsOf("hits"), setsOf("misses"), setsOf("other")]).toEqual([["", "az", "az,env"], ["az"], []]);
    expect(documents).toMatchObject([{ other: 1 }]);
  });

  test("declared metrics still get rollups, and an event without metrics has no metadata", () => {
    const { setsOf } = convert({ metric_declarations }, three({ env: "dev", az: "a" }));
    expect(setsOf("hits")).toEqual(["", "OTelLib", "OTelLib,az", "OTelLib,env", "az,env"]);
    expect(setsOf("misses")).toEqual([]);
    const { documents } = convert({ ...PLAIN, metric_declarations }, batchOf([counter("other", [at(1)])]));
    expect(documents).toEqual([{ other: 1 }]);
  });

  test("a declared set may have 30 keys", () => {
    const keys = range(30).map((i) => `k${i}`);
    const config = { ...PLAIN, metric_declarations: [{ metric_name_selectors: ["."], dimensions: [keys] }] };
    const tags = Object.fromEntries(keys.map((key) => [key, "v"]));
    expect(convert(config, hits(tags)).metrics[0].dimensions).toEqual(tags);
  });
});

describe("destinations", () => {
  test.each([
    [{ "service.namespace": "shop", "service.name": "cart" }, "shop/cart", "/metrics/shop/cart"],
    [{ "service.name": "my cart" }, "my cart", "/metrics/my_cart"],
    [{ "service.namespace": "AWS", "service.name": "é" }, "_AWS/%C3%A9", "/metrics/_AWS/_C3_A9"],
  ])("%j gives the namespace and group", (resource, namespace, group) => {
    const { metrics, events } = convert({}, hits({}, resource));
    expect([metrics[0].namespace, events[0].group]).toEqual([namespace, group]);
  });

  test("placeholders come from the resource, then from each point", () => {
    const config = { log_group_name: "/ecs/{ClusterName}/{ServiceName}", log_stream_name: "{TaskId}-{PodName}" };
    const resource = { "aws.ecs.cluster.name": "mapped", ClusterName: "own", "aws.ecs.task.id": "t1" };
    const points = [at(1, { pod: "a:b", TaskId: "no", "service.name": "$& x" }), at(1, { pod: "" })];
    const { events } = convert(config, batchOf([counter("hits", points)], resource));
    expect(events.map(({ group, stream }) => [group, stream])).toEqual([
      ["/ecs/own/___x", "t1-a_b"],
      ["/ecs/own/undefined", "t1-undefined"],
    ]);
  });
});

describe("limits", () => {
  test("250 metrics are split at 100 an event, over all directives", () => {
    const metric_declarations = ["[0-4]$", "[5-9]$"].map((selector, i) => ({
      metric_name_selectors: [selector],
      dimensions: [i ? ["k"] : []],
    }));
    const batch = batchOf(range(250).map((i) => counter(`m${i}`, [at(i, { k: "v" })])));
    const { events, metrics } = convert({ ...PLAIN, metric_declarations }, batch);
    expect(events).toHaveLength(3);
    expect(metrics.map(({ value }) => value).sort((a, b) => a - b)).toEqual(range(250));
  });

  test("samples of one millisecond all arrive, in arrays of at most 100", () => {
    const { documents, sentPoints } = convert(
      PLAIN,
      batchOf([
        samples(
          "t",
          range(201).map((i) => at(i)),
        ),
      ]),
    );
    expect(documents.map(({ t }) => t)).toEqual([range(100), range(200).slice(100), 200]);
    expect(sentPoints).toBe(201);
  });

  test("equal counters of two senders are added", () => {
    const [a, b] = ["10.0.0.1", "10.0.0.2"].map(
      (address) => hits({}, { "client.address": address }).resourceMetrics[0],
    );
    expect(convert(PLAIN, { resourceMetrics: [a, b] }).documents).toMatchObject([{ hits: 6 }]);
  });

  test("a large event is split by metric at 256 KiB", () => {
    const tags = Object.fromEntries(range(100).map((i) => [`k${i}`, "v".repeat(1024)]));
    const metrics = range(100).map((m) =>
      samples(
        `m${m}`,
        range(100).map((i) => at(i + 1 / 3, tags)),
      ),
    );
    const { events, statistics } = convert(PLAIN, batchOf(metrics));
    expect(events).toHaveLength(2);
    expect(Math.max(...events.map(({ message }) => message.length))).toBeLessThan(256 * 1024);
    expect(statistics().count).toBe(10_000);
  });

  test("a point that fits no event is counted, and its neighbour arrives", () => {
    const tags = Object.fromEntries(range(1000).map((i) => [`k${i}`, "v".repeat(1024)]));
    const { dropped, statistics } = convert(PLAIN, batchOf([counter("hits", [at(1, tags), at(2)])]));
    expect([dropped("too_large"), statistics("hits").sum]).toEqual([1, 2]);
  });

  test("requests are sorted, and cut at 1 MiB and at 24 hours", () => {
    const many = convert(
      {},
      batchOf([
        counter(
          "hits",
          range(9000).map((i) => point(1, { id: `${i}` }, NOW - (i % 7))),
        ),
      ]),
    );
    expect(many.statistics("hits", { OTelLib: SCOPE.name }).sum).toBe(9000);
    const days = convert(
      PLAIN,
      batchOf([
        counter(
          "hits",
          [0, 50, 23, 25].map((h) => point(1, {}, NOW - h * 3600)),
        ),
      ]),
    );
    expect(days.requests.map(({ points }) => points)).toEqual([1, 2, 1]);
  });

  test("values out of range are counted", () => {
    const values = [Number.NaN, Number.POSITIVE_INFINITY, -(2 ** 361), 2 ** 360, 2 ** 360];
    const { dropped, documents } = convert(
      PLAIN,
      batchOf([
        counter(
          "c",
          values.map((value) => at(value)),
        ),
      ]),
    );
    expect(dropped("invalid_value")).toBe(3);
    expect(documents[0].c).toEqual([2 ** 360, 2 ** 360]);
  });
});

describe("repairs", () => {
  test.each([
    [{ city: "Zürich" }, { city: "Z%C3%BCrich" }, "invalid_value"],
    [{ pad: " " }, { pad: "%20" }, "invalid_value"],
    [{ ":k": "v" }, { "%3Ak": "v" }, "invalid_name"],
    [{ é: "1", "%C3%A9": "2" }, { "%C3%A9_": "1", "%C3%A9": "2" }, "invalid_name"],
    [{ bare: "", k: "v" }, { k: "v" }, "empty_value"],
    [{ hits: "v" }, { hits_: "v" }, "name_clash"],
    [{ _aws: "v" }, { _aws_: "v" }, "name_clash"],
  ])("%j becomes %j", (attributes, dimensions, reason) => {
    const { metrics, repaired } = convert(PLAIN, hits(attributes));
    expect(metrics.map((metric) => [metric.value, metric.dimensions])).toEqual([[3, dimensions]]);
    expect(repaired(reason)).toBe(1);
  });

  test("tags named Version, OTelLib and __proto__ keep their values", () => {
    const tags = Object.fromEntries(["Version", "OTelLib", "__proto__"].map((key) => [key, "mine"]));
    const { metrics } = convert({ ...PLAIN, otel_lib: "lib" }, hits(tags));
    expect(JSON.stringify(metrics[0].dimensions)).toBe(
      '{"OTelLib":"lib","OTelLib_":"mine","Version":"mine","__proto__":"mine"}',
    );
  });

  test("a tag named like one metric keeps its name on the others", () => {
    const tags = { status: "ok" };
    const { setsOf } = convert(PLAIN, batchOf(["status", "hits"].map((name) => counter(name, [at(1, tags)]))));
    expect([setsOf("status"), setsOf("hits")]).toEqual([["status_"], ["status"]]);
  });

  test("overlong names and values stay distinct", () => {
    const long = (end) => "x".repeat(2000) + end;
    const { metrics } = convert(PLAIN, batchOf(["a", "b"].map((end) => gauge(long(end), [at(1, { k: long(end) })]))));
    expect(new Set(metrics.flatMap(({ name, dimensions }) => [name, dimensions.k])).size).toBe(4);
  });

  test("the full set keeps OTelLib and the first 29 tags", () => {
    const keys = range(35).map((i) => `K${i + 10}`);
    const config = { dimension_rollup_option: "NoDimensionRollup" };
    const { setsOf, repaired, documents } = convert(config, hits(Object.fromEntries(keys.map((key) => [key, "v"]))));
    expect(setsOf("hits")).toEqual([[...keys.slice(0, 29), "OTelLib"].join()]);
    expect([repaired("too_many_dimensions"), documents[0].K44]).toEqual([1, "v"]);
  });
});
