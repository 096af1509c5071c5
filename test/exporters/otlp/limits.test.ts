/** OTLP at the edges of its integers and of its replies. */
import { expect, test } from "vitest";
import { jsonWriter } from "../../../exporters/otlp/encoding/json.ts";
import { protoWriter } from "../../../exporters/otlp/encoding/proto.ts";
import { encodeRequests } from "../../../exporters/otlp/encoding/requests.ts";
import { readCutPartialSuccess } from "../../../exporters/otlp/response.ts";
import { batchOf, counter, point } from "../../support/batches.ts";
import { flattenOtlp } from "../../support/otlp.ts";
import { decodeRequest, encodeMessage } from "../../support/otlp-schema.ts";

test.each([
  ["protobuf", protoWriter, decodeRequest],
  ["JSON", jsonWriter, JSON.parse],
])("in %s, an integer total beyond int64 becomes a double of the same value", (_name, writer, parse) => {
  const largest = 2 ** 63 - 1024;
  const [inside, beyond] = [
    [largest, -largest],
    [2 ** 63, 2 ** 64, 1.8e19, -1e19, 1e300],
  ];
  const batch = batchOf([
    counter(
      "total",
      [...inside, ...beyond].map((value) => point(value)),
    ),
  ]);
  const [{ body }] = encodeRequests(batch, { writer, pack: (bytes) => Buffer.from(bytes) });
  expect(flattenOtlp(parse(body)).map(({ value, isInt }) => [value, isInt])).toEqual([
    ...inside.map((value) => [value, true]),
    ...beyond.map((value) => [value, false]),
  ]);
});

const proto = (partialSuccess) => encodeMessage("Response", { partialSuccess }).subarray(0, 20);
const errorMessage = "x".repeat(1000);

test.each([
  [proto({ rejectedDataPoints: 300, errorMessage }), "proto", false, 300],
  [proto({ errorMessage }), "proto", true, 0],
  ['{"partial_success": {"rejected_data_points": 12, "error_message": "xx', "json", true, 12],
  ['{"partialSuccess":{"errorMessage":"\\"rejectedDataPoints\\":1, xx', "json", true, Infinity],
  ['{"partialSuccess":{"rejectedDataPoints":"1', "json", false, undefined],
  ["", "proto", false, undefined],
])("the start of a reply tells how many points were rejected (%#)", (start, encoding, isOverLimit, rejected) => {
  expect(readCutPartialSuccess(Buffer.from(start), encoding, isOverLimit)?.rejectedPoints).toBe(rejected);
});
