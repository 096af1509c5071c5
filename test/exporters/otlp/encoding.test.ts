import fc from "fast-check";
import protobuf from "protobufjs";
import { describe, expect, test } from "vitest";
import { COMPRESSIONS, loadCodec } from "../../../exporters/otlp/compression.ts";
import { decodeRequest as decodeOwn } from "../../../exporters/otlp/encoding/decode.ts";
import { jsonWriter } from "../../../exporters/otlp/encoding/json.ts";
import { protoWriter } from "../../../exporters/otlp/encoding/proto.ts";
import { encodeRequests } from "../../../exporters/otlp/encoding/requests.ts";
import { readPartialSuccess, readRetryDelayMs, readStatusMessage } from "../../../exporters/otlp/response.ts";
import { ProtobufWriter } from "../../../exporters/shared/protobuf-writer.ts";
import { batchOf, counter, exponentialHistogram, gauge, histogram, point, summary } from "../../support/batches.ts";
import { flattenOtlp, MAX_REQUEST_BYTES } from "../../support/otlp.ts";
import { decodeRequest } from "../../support/otlp-schema.ts";
import { hits } from "./fixtures.ts";

const ENCODINGS = [
  { name: "protobuf", writer: protoWriter, parse: decodeRequest },
  { name: "JSON", writer: jsonWriter, parse: (bytes) => JSON.parse(bytes) },
];

function encode({ writer, parse }, batch, maxBytes = undefined) {
  const drops = [];
  const dropped = (points, reason) => drops.push([points, reason]);
  const requests = [...encodeRequests(batch, { writer, pack: (bytes) => Buffer.from(bytes), dropped, maxBytes })];
  return { requests, drops, points: requests.flatMap(({ body }) => flattenOtlp(parse(body))) };
}

const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ size: "large" }), fc.constant("__proto__"));
const real = fc.double().map((value) => value + 0);
const count = fc.oneof(fc.nat(200), fc.maxSafeNat());
const counts = fc.array(count, { maxLength: 160, size: "max" });
const scalar = fc.oneof(text, fc.boolean(), fc.maxSafeInteger(), real);
const attributes = fc
  .array(fc.tuple(text, fc.oneof(scalar, fc.array(scalar))), { maxLength: 3 })
  .map(Object.fromEntries);
const time = fc.tuple(fc.integer({ min: 0, max: 9e9 }), fc.nat(999_999_999));
const totals = { count, sum: real, min: fc.option(real, { nil: undefined }), max: fc.option(real, { nil: undefined }) };
const side = fc
  .record({ offset: fc.integer(), bucketCounts: counts })
  .map((buckets) => (buckets.bucketCounts.length > 0 ? { ...buckets } : { offset: 0, bucketCounts: [] }));
const asView = ({ offset, bucketCounts }) => ({
  offset,
  bucketCounts: Float64Array.of(7, ...bucketCounts).subarray(1),
});

/** Each gives the fields that a decoder should find, and the model's value for them. */
const TYPES = [
  [counter, "sum", fc.record({ value: fc.maxSafeInteger(), isInt: fc.constant(true) }), (p) => p.value],
  [gauge, "gauge", fc.record({ value: real, isInt: fc.constant(false) }), (p) => p.value],
  [
    histogram,
    "histogram",
    fc.record({ ...totals, bounds: fc.array(real), bucketCounts: counts }),
    (p) => ({ ...p, buckets: { boundaries: p.bounds, counts: p.bucketCounts } }),
  ],
  [
    exponentialHistogram,
    "exponentialHistogram",
    fc.record({
      ...totals,
      scale: fc.integer({ min: -10, max: 20 }),
      zeroCount: count,
      positive: side,
      negative: side,
    }),
    (p) => ({ ...p, positive: asView(p.positive), negative: asView(p.negative) }),
  ],
  [
    summary,
    "summary",
    fc.record({ count, sum: real, quantiles: fc.array(fc.record({ quantile: real, value: real })) }),
    (p) => p,
  ],
];

const nanoseconds = ([seconds, rest]) => BigInt(seconds) * 1_000_000_000n + BigInt(rest);

const cases = fc.oneof(
  ...TYPES.map(([build, type, fields, toValue]) =>
    fc
      .tuple(
        fc.tuple(text, text, text),
        attributes,
        fc.array(fc.tuple(attributes, time, time, fields), { maxLength: 3 }),
      )
      .map(([[name, description, unit], resource, rows]) => {
        const points = rows.map(([tags, startTime, endTime, p]) => ({
          attributes: tags,
          startTime,
          endTime,
          value: toValue(p),
        }));
        const [{ scopeMetrics }] = batchOf([build(name, points, { description, unit })]).resourceMetrics;
        const expected = rows.map(([tags, start, end, p]) => ({
          ...{ resource, scope: scopeMetrics[0].scope, name, description, unit, type, attributes: tags },
          temporality: type === "gauge" || type === "summary" ? undefined : "delta",
          monotonic: type === "sum" ? false : undefined,
          ...{ startTimeNs: nanoseconds(start), timeNs: nanoseconds(end), ...p },
        }));
        return { part: { resource: { attributes: resource }, scopeMetrics }, expected };
      }),
  ),
);
const batches = fc.array(cases, { maxLength: 4 }).map((all) => ({
  batch: { resourceMetrics: all.map(({ part }) => part) },
  expected: all.flatMap(({ expected }) => expected),
}));

describe.each(ENCODINGS)("$name", (encoding) => {
  test("another decoder finds every field of all five point types", () => {
    fc.assert(
      fc.property(batches, ({ batch, expected }) => void expect(encode(encoding, batch).points).toEqual(expected)),
    );
  });

  test("under any byte limit, each point is in one request that fits, or is counted", () => {
    fc.assert(
      fc.property(batches, fc.integer({ min: 100, max: 4000 }), ({ batch, expected }, limit) => {
        const { requests, points, drops } = encode(encoding, batch, limit);
        expect(requests.filter(({ body }) => body.length > limit)).toEqual([]);
        expect(requests.reduce((sum, request) => sum + request.points, 0)).toBe(points.length);
        expect(points.length + drops.length).toBe(expected.length);
        expect(expected).toEqual(expect.arrayContaining(points));
      }),
    );
  });

  test("points that share an object of attributes each have them, across types and requests", () => {
    const shared = [{}, { env: "prod" }, { env: "test", long: "x".repeat(200) }];
    const row = fc.tuple(fc.constantFrom(counter, gauge), fc.constantFrom(...shared));
    fc.assert(
      fc.property(
        fc.array(row, { maxLength: 40, size: "max" }),
        fc.integer({ min: 1000, max: 9000 }),
        (rows, limit) => {
          const batch = batchOf(rows.map(([build, tags], i) => build(`m${i}`, [point(i, tags)])));
          const found = encode(encoding, batch, limit).points.map((p) => [p.value, p.attributes]);
          expect(found).toEqual(rows.map(([, tags], i) => [i, tags]));
        },
      ),
    );
  });

  test("an empty batch makes no request", () => {
    expect(encode(encoding, batchOf([counter("idle", [])])).requests).toEqual([]);
  });

  test("one metric is cut into requests, in order", () => {
    const { requests, points } = encode(encoding, hits(12_000));
    expect(requests.length).toBeGreaterThan(1);
    expect(points.map((p) => p.attributes.id)).toEqual(Array.from({ length: 12_000 }, (_, id) => `series-${id}`));
  });

  test("a point that fits only alone travels alone, and one that cannot fit costs only itself", () => {
    const sized = (value, bytes) => point(value, { pad: "é".repeat(bytes / 2) });
    const metric = gauge("g", [sized(1, 300_000), sized(2, 4_000_000), sized(3, MAX_REQUEST_BYTES), sized(4, 2)]);
    const { requests, points, drops } = encode(encoding, batchOf([metric]));
    expect(points.map((p) => p.value)).toEqual([1, 2, 4]);
    expect(drops).toEqual([[1, "too_large"]]);
    expect(Math.max(...requests.map(({ body }) => body.length))).toBeLessThan(MAX_REQUEST_BYTES);
  });

  test("an integer that int64 cannot hold goes as a double", () => {
    const values = [2 ** 62, -(2 ** 62), 2 ** 63, 1e300, 1.5, Number.NaN];
    const { points } = encode(
      encoding,
      batchOf([
        counter(
          "c",
          values.map((value) => point(value)),
        ),
      ]),
    );
    expect(points.map((p) => [p.value, p.isInt])).toEqual(values.map((value, i) => [value, i < 2]));
  });

  test("a count that no integer holds costs only its point", () => {
    const counted = (n) => point({ count: n, sum: 1, quantiles: [] });
    const { points, drops } = encode(encoding, batchOf([summary("s", [counted(1e30), counted(2)])]));
    expect(points.map((p) => p.count)).toEqual([2]);
    expect(drops).toEqual([[1, "invalid_count"]]);
  });

  test("cumulative, monotonic, schema URLs and broken UTF-16", () => {
    const metric = { ...counter("a\ud800", [point(1)]), aggregationTemporality: 1, isMonotonic: true };
    const scopeMetrics = [{ scope: { name: "s", schemaUrl: "urn:scope" }, metrics: [metric] }];
    const batch = { resourceMetrics: [{ resource: { attributes: {}, schemaUrl: "urn:resource" }, scopeMetrics }] };
    const { requests, points } = encode(encoding, batch);
    expect(points).toMatchObject([{ name: "a\ufffd", temporality: "cumulative", monotonic: true }]);
    expect(encoding.parse(requests[0].body).resourceMetrics).toMatchObject([
      { schemaUrl: "urn:resource", scopeMetrics: [{ schemaUrl: "urn:scope" }] },
    ]);
  });
});

test("a request that is decoded for re-routing loses nothing", () => {
  const [proto] = ENCODINGS;
  fc.assert(
    fc.property(batches, ({ batch, expected }) => {
      const again = encode(proto, batch).requests.flatMap(({ body }) => encode(proto, decodeOwn(body)).points);
      expect(again).toEqual(expected);
    }),
  );
});

test("the protobuf writer gives protobufjs's bytes, however its buffer grows", () => {
  const signed = fc.integer({ min: -(2 ** 52), max: 2 ** 52 });
  const lengths = fc.constantFrom(0, 124, 125, 126, 127, 128, 16_380, 16_381, 16_383, 16_384);
  fc.assert(
    fc.property(fc.maxSafeInteger(), signed, lengths, (integer, sint, length) => {
      const ours = new ProtobufWriter(1);
      const start = ours.begin(300);
      ours.string(1, "x".repeat(length));
      ours.end(start);
      ours.varint(2, integer);
      ours.sint(3, sint);
      ours.fixed64(4, integer);
      const theirs = protobuf.Writer.create();
      theirs
        .uint32(300 * 8 + 2)
        .fork()
        .uint32(10)
        .string("x".repeat(length))
        .ldelim();
      theirs.uint32(16).int64(integer).uint32(24).sint64(sint).uint32(33).sfixed64(integer);
      expect(ours.view().toString("hex")).toBe(Buffer.from(theirs.finish()).toString("hex"));
    }),
  );
});

test.each(COMPRESSIONS)("%s gives back what it took", async (name) => {
  const codec = await loadCodec(name);
  const [{ body }] = encode(ENCODINGS[0], hits(3000)).requests;
  for (const bytes of [body, Buffer.from("x")])
    expect(bytes.equals(codec.decompress(codec.compress(bytes)))).toBe(true);
});

test("no reply makes its readers throw", () => {
  const json = fc.json().map((value) => Buffer.from(`{"partialSuccess":{"rejectedDataPoints":${value}}}`));
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), json), fc.constantFrom("proto", "json"), (body, encoding) => {
      expect(readPartialSuccess(body, encoding)?.rejectedPoints ?? 0).not.toBeNaN();
      expect(readStatusMessage(body, encoding) ?? "").toBeTypeOf("string");
      expect(readRetryDelayMs(body) ?? 0).toBeGreaterThanOrEqual(0);
    }),
  );
});
