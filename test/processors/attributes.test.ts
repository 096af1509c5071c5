import { describe, expect, test } from "vitest";
import { factory } from "../../processors/attributes/factory.ts";
import { factory as resource } from "../../processors/resource.ts";
import { batchOf, counter, pointsOf } from "../support/batches.ts";
import { at, problemsOf, run, together } from "./run.ts";

// The test vector of FIPS 180-2 for "abc".
const SHA256_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const sender = (address) => batchOf([counter("hits", [at(1)])], { "client.address": address });

describe("attributes", () => {
  test.each([
    [{ action: "insert", key: "a", value: "new" }, { a: "old" }, { a: "old" }],
    [{ action: "INSERT", key: "a", value: 0 }, {}, { a: 0 }],
    [{ action: "update", key: "a", value: "" }, { a: "old" }, { a: "" }],
    [{ action: "update", key: "a", value: "new" }, {}, {}],
    [{ action: "upsert", key: "a", value: [1, 2] }, { a: "old" }, { a: [1, 2] }],
    [{ action: "upsert", key: "a", from_attribute: "b" }, { b: "x" }, { a: "x", b: "x" }],
    [{ action: "upsert", key: "a", from_attribute: "constructor" }, {}, {}],
    [{ action: "upsert", key: "a", from_attribute: "b", default_value: "none" }, {}, { a: "none" }],
    [{ action: "upsert", key: "a", from_context: "metadata.tenant" }, {}, {}],
    [{ action: "delete", key: "a", pattern: "^tmp" }, { a: "1", tmp_1: "2", b_tmp: "3" }, { b_tmp: "3" }],
    [{ action: "hash", key: "a" }, { a: "abc" }, { a: SHA256_ABC }],
    [
      { action: "hash", pattern: "user" },
      { "user.id": "abc", b: "abc" },
      { "user.id": SHA256_ABC, b: "abc" },
    ],
    [
      { action: "extract", key: "path", pattern: "^/(?P<api>v\\d)/(?P<rest>x)?" },
      { path: "/v2/users", api: "old" },
      { path: "/v2/users", api: "v2", rest: "" },
    ],
    [{ action: "convert", key: "a", converted_type: "int" }, { a: "-12" }, { a: -12 }],
    [{ action: "convert", key: "a", converted_type: "int" }, { a: "1.5" }, { a: "1.5" }],
    [{ action: "convert", key: "a", converted_type: "int" }, { a: "9007199254740993" }, { a: "9007199254740993" }],
    [{ action: "convert", key: "a", converted_type: "double" }, { a: "1.5e1" }, { a: 15 }],
    [{ action: "convert", key: "a", converted_type: "double" }, { a: "" }, { a: "" }],
    [{ action: "convert", key: "a", converted_type: "string" }, { a: true }, { a: "true" }],
  ])("%j turns %j into %j", async (action, before, after) => {
    const { rows } = await run(factory, { actions: [action] }, batchOf([counter("hits", [at(1, before)])]));
    expect(rows).toEqual([["hits", after, 1]]);
  });

  test("takes __proto__ for an ordinary key", async () => {
    const actions = [{ action: "insert", key: "__proto__", value: "x" }];
    const { points } = await run(factory, { actions }, batchOf([counter("hits", [at(1)])]));
    expect(Object.entries(points[0].attributes)).toEqual([["__proto__", "x"]]);
  });

  test("acts on what is included and not excluded, by name and resource together", async () => {
    const metrics = ["api.a", "api.b", "db"].map((name) => counter(name, [at(1)]));
    const config = {
      actions: [{ action: "insert", key: "seen", value: true }],
      include: { match_type: "regexp", metric_names: ["^api"] },
      exclude: { match_type: "strict", metric_names: ["api.b"], resources: [{ key: "env", value: "dev" }] },
    };
    const input = together(batchOf(metrics, { env: "dev" }), batchOf(metrics, { env: "prod" }));
    const { points } = await run(factory, config, input);
    const seen = points.filter((p) => p.attributes.seen).map((p) => `${p.resource.env} ${p.name}`);
    expect(seen).toEqual(["dev api.a", "prod api.a", "prod api.b"]);
  });

  test("reads each sender's address from its resource, and says what to set when there is none", async () => {
    const actions = [{ action: "insert", key: "from", from_context: "client.address" }];
    const shared = [counter("hits", [at(1)])];
    const senders = ["127.0.0.1", "127.0.0.2"].map((address) => batchOf(shared, { "client.address": address }));
    const { points, logs } = await run(factory, { actions }, together(...senders, batchOf(shared)));
    expect(points.map((p) => p.attributes)).toEqual([{ from: "127.0.0.1" }, { from: "127.0.0.2" }, {}]);
    expect(logs).toMatchObject([{ level: "warn", message: expect.stringContaining("enable_ip_only_aggregation") }]);
  });

  test.each([
    ["include", {}],
    ["exclude", { a: 1 }],
  ])("an %s for spans alone matches no metric", async (key, attributes) => {
    const config = {
      [key]: { match_type: "strict", services: ["web"] },
      actions: [{ action: "insert", key: "a", value: 1 }],
    };
    expect((await run(factory, config, batchOf([counter("hits", [at(1)])]))).rows).toEqual([["hits", attributes, 1]]);
  });

  test("hashing alone keeps series apart, so a flush may come in parts", async () => {
    const part = { ...batchOf([counter("hits", [at(1)])]), partial: true };
    const end = { resourceMetrics: [] };
    const { batches } = await run(factory, { actions: [{ action: "hash", key: "a" }] }, part, end);
    expect(batches).toEqual([part, end]);
  });

  test.each([
    [{ actions: [] }, "at least one action"],
    [{ actions: [{ action: "rename", key: "a" }] }, "must be one of insert, update"],
    [{ actions: [{ action: "insert", key: "a" }] }, "insert needs value"],
    [{ actions: [{ action: "insert", value: 1 }] }, "insert needs key"],
    [{ actions: [{ action: "insert", key: "a", value: 1, from_attribute: "b" }] }, "just one of"],
    [{ actions: [{ action: "delete" }] }, "key or pattern"],
    [{ actions: [{ action: "delete", key: "a", value: 1 }] }, "actions.0.value: is not used by delete"],
    [{ actions: [{ action: "extract", key: "a", pattern: "(x)" }] }, "groups all have names"],
    [{ actions: [{ action: "extract", key: "a", pattern: "(" }] }, "not an RE2"],
    [{ actions: [{ action: "convert", key: "a" }] }, "needs converted_type"],
    [{ include: { match_type: "strict", attributes: [] } }, "include.attributes: is not supported"],
  ])("refuses %j", (config, problem) => {
    expect(problemsOf(factory, config)).toContain(problem);
  });
});

describe("resource", () => {
  test("changes the resource once, and leaves the points alone", async () => {
    const input = sender("127.0.0.1");
    const attributes = [{ action: "insert", key: "host.ip", from_context: "client.address" }];
    const { batches } = await run(resource, { attributes }, input, input);
    const [first, second] = batches.map((batch) => batch.resourceMetrics[0]);
    expect(first.resource.attributes).toEqual({ "client.address": "127.0.0.1", "host.ip": "127.0.0.1" });
    expect(second.resource).toBe(first.resource);
    expect(first.scopeMetrics).toBe(input.resourceMetrics[0].scopeMetrics);
  });

  test("merges senders whose address it removes", async () => {
    const attributes = [{ action: "delete", pattern: "^client" }];
    const { batches } = await run(resource, { attributes }, together(sender("::1"), sender("127.0.0.1")));
    expect(pointsOf(batches)).toMatchObject([{ value: 2, resource: {} }]);
  });

  test.each(["client.address", "k8s.pod.uid"])("merges across a flush's batches when it removes %s", async (key) => {
    const [first, last] = ["a", "b"].map((value) => batchOf([counter("hits", [at(1)])], { [key]: value }));
    const { rows } = await run(
      resource,
      { attributes: [{ action: "delete", key }] },
      { ...first, partial: true },
      last,
    );
    expect(rows).toEqual([["hits", {}, 2]]);
  });

  test("merges any other resources that become equal", async () => {
    const teams = ["a", "b"].map((team) => batchOf([counter("hits", [at(1)])], { team }));
    const { rows } = await run(resource, { attributes: [{ action: "delete", key: "team" }] }, together(...teams));
    expect(rows).toEqual([["hits", {}, 2]]);
  });
});
