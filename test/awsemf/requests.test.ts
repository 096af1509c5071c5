/** From log events to the body of PutLogEvents. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { putLogEventsBody } from "../../exporters/awsemf/put-body.ts";
import { packRequests, unpackRequest } from "../../exporters/awsemf/requests.ts";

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
