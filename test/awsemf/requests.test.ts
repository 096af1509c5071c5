/** From log events to the body of PutLogEvents. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { putLogEventsBody } from "../../exporters/awsemf/put-body.ts";
import { packRequests, unpackRequest } from "../../exporters/awsemf/requests.ts";
import { batchOf, gauge, point } from "../support/batches.ts";
import { convert, PLAIN } from "./convert.ts";

const destination = { group: "/g", stream: 'é"\\', key: "k", namespaceJson: '"n"', namespaceHash: 0 };

function eventOf(value, timeMs = 1) {
  const message = JSON.stringify({ value });
  return { destination, timeMs, message, bytes: Buffer.byteLength(message), points: 1 };
}

function bodyOf(request) {
  const { header, lines } = unpackRequest(request);
  return JSON.parse(putLogEventsBody(header, lines).toString());
}

test("any text arrives as it was, in the order of time", () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.constantFrom('"', "\\", "\n", "\ud800") }));
  const event = fc.tuple(text, fc.nat(1000)).map(([value, ms]) => eventOf(value, 1_800_000_000_000 + ms));
  const arrives = (events) => {
    const logEvents = events
      .toSorted((a, b) => a.timeMs - b.timeMs)
      .map((e) => ({ timestamp: e.timeMs, message: e.message }));
    expect(Array.from(packRequests(events), bodyOf)).toEqual([
      { logGroupName: "/g", logStreamName: destination.stream, logEvents },
    ]);
  };
  fc.assert(fc.property(fc.array(event, { minLength: 1 }), arrives), { seed: 1 });
});

test("a request is filled to CloudWatch's last byte", () => {
  // With its frame of 12 bytes and CloudWatch's 26, each event counts 1,024.
  const events = Array.from({ length: 1025 }, () => eventOf("x".repeat(986)));
  expect(Array.from(packRequests(events), ({ points }) => points)).toEqual([1024, 1]);
});

test("exporters that take turns, or fail, never get each other's events", () => {
  const large = (letter) => Array.from({ length: 3 }, () => eventOf(letter.repeat(600_000)));
  const [a, b] = ["a", "b"].map((letter) => packRequests(large(letter))[Symbol.iterator]());
  function* failing() {
    yield eventOf("c");
    throw new Error("broken");
  }
  for (let turn = 0; turn < 3; turn++) {
    expect(() => [...packRequests(failing())]).toThrow("broken");
    const letters = [a, b].map((one) => bodyOf(one.next().value).logEvents.map(({ message }) => message[10]));
    expect(letters).toEqual([["a"], ["b"]]);
  }
});

test("a point that shares its tags with no other is written at once, and equal tags still share a document", () => {
  const [shared, own] = [
    Array.from({ length: 500 }, (_, i) => `s${i}`),
    Array.from({ length: 500 }, (_, i) => `o${i}`),
  ];
  const pointsOf = (ids, tags) => ids.map((id) => point(1, tags(id)));
  const batch = batchOf([
    gauge(
      "a",
      pointsOf([...shared, ...own], (id) => ({ env: "prod", id })),
    ),
    gauge(
      "b",
      pointsOf(shared, (id) => ({ id, env: "prod" })),
    ),
  ]);
  const { documents, sentPoints } = convert(PLAIN, batch);
  expect([documents.length, sentPoints]).toEqual([1000, 1500]);
  expect(documents.filter(({ a, b }) => a === 1 && b === 1).map(({ id }) => id)).toEqual(shared);
  expect(own).toContain(documents[0].id);
});

test("lone points of several log streams make one request for each stream", () => {
  const points = Array.from({ length: 300 }, (_, id) => point(1, { id: `${id}`, pod: `p${id % 3}` }));
  const { requests } = convert({ ...PLAIN, log_stream_name: "{PodName}" }, batchOf([gauge("a", points)]));
  expect(requests.map((request) => request.points)).toEqual([100, 100, 100]);
});
