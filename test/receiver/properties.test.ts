/** The parser's properties. `npm run fuzz` runs this file for longer. */
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { SERIES_LIMITS } from "../../receiver/accounts.ts";
import { Key } from "../../receiver/worker/aggregate/key.ts";
import { ScannedLine } from "../../receiver/worker/ingest/scanned-line.ts";
import { DIALECTS } from "../../receiver/worker/parse/parsed-line.ts";
import { REPAIRS } from "../../receiver/worker/parse/reasons.ts";
import { LineFramer, UnixFramer } from "../../receiver/worker/transport/framing.ts";
import { createIngest, observer, senderAt, show } from "./harness.ts";

if (process.env.FUZZ_RUNS) vi.setConfig({ testTimeout: 3_600_000 });

const pick = (list) => fc.constantFrom(...list.split(" "));
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(""));

const token = fc.oneof(
  pick("a b . : : | | @ # , ; = [ ] ^ 0 1 7 - + e c g ms h d s m C T c: _e{ _sc| } _is_ é \\ zinit NaN 1,5"),
  pick("kv || |c |s :2|c ,# \\, \\= 0.5 ci- in- zz: _sc"),
  fc.constantFrom(" ", "\r", "\0", "\t", "\n", '"'),
);
const soup = fc.array(token, { maxLength: 6 }).map((tokens) => tokens.join(""));
const name = fc.oneof(
  { weight: 6, arbitrary: pick("a a.b abc abcd a,k=v a;k=v a.[k=v]b a::b k=v.unit=B é ^01") },
  { weight: 3, arbitrary: pick("a|80||b a|c a|c|c a,k=x|y a,k=x:1,j=x|y a,k=x\\,y a\\,k=v a|#k total level low sum") },
  soup,
);
const value = fc.oneof(
  {
    weight: 3,
    arbitrary: pick(
      "1 2.5 -3 +4 0 -0 .5 5. 007 1e3 1e-320 1e308 0.1234567890123456789 1:2 1::2 1: x:1 1:x x zinit 1,5",
    ),
  },
  fc.double().map(String),
  soup,
);
const type = pick("c c g ms h d s s m C kv c@0.5");
const fields = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.constantFrom(
      "",
      "",
      "|@0.5",
      "|@0",
      "|#k:v",
      "|#k:v,j",
      "|T1700000000",
      "|c:1",
      "|msg",
      ":2|c",
      "\r",
    ),
  },
  {
    weight: 3,
    arbitrary: pick(
      "|#k:a|80||b,j:1 |#k:a|80|| |#k:1,#j:2 |#k:1,k:2 |#:x |0.5 |0.5|#k:v |zz:1 |#k:v|zz:1 |c:ci-1,in-2 |c:in-2|e:cn-a " +
        "|@0.5|@0.25 |@0,5 |#k:vy:2|c |@0.5y:2|c",
    ),
  },
  soup,
);

/** Lines that differ in their value alone, as those are what the cache takes for one another. */
const family = fc
  .tuple(name, joined(fc.constant("|"), type, fields), fc.array(value, { minLength: 1, maxLength: 5 }))
  .map(([head, tail, values]) => values.map((own) => `${head}:${own}${tail}`).join("\n"));

const tag = fc.oneof(
  { weight: 8, arbitrary: pick("k:v k:w j:1 env:prod a.b:1 a_b:2 flag long.key:value:with:colons é:é") },
  {
    weight: 2,
    arbitrary: pick(
      "#k:v :x k=v k=v:w id veneurlocalonly:1 container.id:1 dd.internal.entity_id:p dd.internal.card:none",
    ),
  },
  fc.constantFrom("", "k:v ", " k:v", "k:v\0"),
);
const idValue = fc.oneof(
  { weight: 12, arbitrary: fc.nat(9).map(String) },
  pick("é a:1 a|b #1 =1"),
  fc.constantFrom("", " 1", "1 "),
  soup,
);
const rate = fc.oneof(
  { weight: 8, arbitrary: fc.double({ min: 1e-3, max: 1, noNaN: true }).map(String) },
  pick("0.5 1 .25 +0.5 1e-3 0 2 -1 1e-10 0,5 x 0.5:2 0.5#k"),
);
const time = fc.oneof({ weight: 8, arbitrary: pick("1700000000 1700000001 01700000000") }, pick("0 9000000001 1.5 x"));
const variation = fc.record({
  value: fc.oneof({ weight: 6, arbitrary: pick("1 2.5 -3 +4 1:2") }, value),
  rate,
  time,
  id: idValue,
  other: idValue,
  order: fc.array(fc.nat(99), { minLength: 8, maxLength: 8 }),
});
const shuffled = (items, order) =>
  items
    .map((item, i) => [order[i], item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

/** Lines that differ in all that a loose key leaves out: the rate, the timestamp, ids, and the order of tags and fields. */
const looseFamily = fc
  .record({
    head: name,
    kind: type,
    tags: fc.array(tag, { maxLength: 4 }),
    ids: fc.subarray(["id", "request.id"]),
    marks: fc.subarray(["@", "T", "#", "#"]).map((marks) => [...new Set(marks)]),
    others: fc.oneof(
      { weight: 3, arbitrary: fc.constant([]) },
      fc.array(pick("c:1 c:2 e:pu-a,cn-b card:low zz:1 c @0.5 #j:2 T1700000000 0.5"), { maxLength: 2 }),
    ),
    end: fc.constantFrom("", "", "", "\r", "|"),
    variations: fc.array(variation, { minLength: 3, maxLength: 8 }),
  })
  .map(({ head, kind, tags, ids, marks, others, end, variations }) =>
    variations
      .map((own) => {
        const list = shuffled([...tags, ...ids.map((key, i) => `${key}:${i === 0 ? own.id : own.other}`)], own.order);
        const texts = { "@": own.rate, T: own.time, "#": list.join(",") };
        const all = shuffled([...marks.map((mark) => mark + texts[mark]), ...others], own.order.toReversed());
        return [`${head}:${own.value}`, kind, ...all].join("|") + end;
      })
      .join("\n"),
  );
const notice = joined(pick("_e{1,1}:a|b _e{2,0}:é| _sc|a|1 _sc|"), fields);
const text = fc
  .oneof({ weight: 6, arbitrary: family }, { weight: 6, arbitrary: looseFamily }, notice, soup)
  .map((lines) => Buffer.from(lines));
const damaged = fc
  .tuple(text, fc.nat(), fc.nat(255))
  .map(([bytes, at, byte]) => bytes.map((old, i) => (i === at % bytes.length ? byte : old)));
const packets = fc.array(
  fc.oneof({ weight: 6, arbitrary: text }, damaged, fc.uint8Array()).map((bytes) => Buffer.from(bytes)),
  { maxLength: 12 },
);

const config = fc
  .record({
    dialects: fc.subarray([...DIALECTS]),
    type: pick("gauge summary histogram aggregates disabled"),
    signed_gauges: pick("relative absolute"),
    is_monotonic_counter: fc.boolean(),
    enable_ip_only_aggregation: fc.boolean(),
    origin_detection: fc.boolean(),
    cgroup_root: fc.constant("/nonexistent"),
    enable_simple_tags: fc.boolean(),
    unmapped: pick("keep keep statsd_exporter drop"),
    filter: fc.constantFrom(
      {},
      { drop_tags: ["id"] },
      { drop_tags: ["request.id", "k"] },
      { keep_tags: ["k", "a.b", "a_b"] },
    ),
    max_values_per_tag: fc.constantFrom(0, 0, 2),
    max_tags: fc.constantFrom(4, 128, 128),
    max_series: fc.constantFrom(3, 1000),
    max_line_length: fc.constantFrom(24, 65_535, 65_535, 65_535),
    mappings: fc.subarray([
      { match: "a.*", name: "a_$1", scale: 2 },
      { match: "abcd", name: "abcd", labels: { id: "none", j: "2" }, honor_labels: true },
      { match: "abc", name: "x", action: "drop" },
      { match: "to*l", style: "otel", as: "cumulative" },
      { match: "level", style: "otel", as: "updown", unit: "By" },
      { match: "low", style: "otel", as: "gauge", gauge_value: "min" },
      { match: "sum", name: "sum", as: "counter" },
    ]),
  })
  .map(({ type: observed, filter, ...keys }) => ({ ...keys, ...filter, ...observer(observed) }));

/** Everything but the times that depend on the clock, and the counts of packets and bytes. */
function outcomeOf(statsd) {
  const points = statsd
    .flush()
    .map(({ name: metric, resource, attributes, value: own, weight, endTime: [seconds] }) => [
      metric,
      resource,
      attributes,
      own,
      weight,
      seconds <= 1_700_000_001 && seconds,
    ]);
  const repairs = REPAIRS.map((repair) => statsd.accounts.get(`repaired.${repair}`));
  const limits = SERIES_LIMITS.map((limit) => statsd.accounts.get(`limit.${limit}`));
  return { points, repairs, limits, accepted: statsd.accounts.get("accepted"), rejected: statsd.rejected() };
}

test("any bytes leave the parser standing, every line is accepted or rejected, and every point is sound", () => {
  fc.assert(
    fc.property(config, packets, (keys, sent) => {
      const statsd = createIngest({ ...keys, max_line_length: 65_535 }).send(...sent);
      const lines = sent
        .flatMap((packet) => packet.toString("latin1").split("\n"))
        .filter((line) => /[^ \t\r\0]/.test(line.replace(/^\xef\xbb\xbf/, "")));
      // A prefix can expand to a blank line, which is no line.
      const mayBeBlank = lines.filter((line) => /^\^[\da-f]{2}[ \t\r\0]*$/i.test(line)).length;
      const counted = statsd.accounts.get("accepted") + statsd.accounts.rejected;
      expect(counted).toSatisfy((count) => count <= lines.length && count >= lines.length - mayBeBlank);
      for (const { name: metric, attributes, value: own } of statsd.flush()) {
        expect(metric).not.toBe("");
        expect([metric, ...Object.entries(attributes).flat()].join(" ").isWellFormed()).toBe(true);
        expect(typeof own === "number" ? [own] : [own.count, own.sum, own.min, own.max]).toSatisfy((numbers) =>
          numbers.every(Number.isFinite),
        );
      }
    }),
  );
});

test("the cached and the full route agree", () => {
  const deleted = fc.constantFrom({ keys: [] }, { keys: ["id", "request_id"] }, { keys: ["k"], allBut: true });
  fc.assert(
    fc.property(config, deleted, packets, (keys, deletedKeys, sent) => {
      const [cached, full] = [createIngest(keys), createIngest(keys, { maxCacheBytes: 0 })];
      for (const statsd of [cached, full]) statsd.deleting(deletedKeys, ["counter", "timing", "set"]);
      for (let round = 0; round < 2; round++) {
        for (const statsd of [cached, full]) statsd.send(...sent).sendFrom("::1", ...sent);
        expect(outcomeOf(cached)).toEqual(outcomeOf(full));
      }
    }),
  );
});

test("the scanner reads a number exactly as JavaScript does", () => {
  const digits = fc.stringMatching(/^[+-]?\d{1,12}(\.\d{0,12})?$/);
  const short = fc.stringMatching(/^(\d{1,10}\.?|\d{0,5}\.\d{1,5})$/);
  const long = fc.stringMatching(/^-?(\d{16,20}|\d{1,4}\.\d{13,18}|0\.0{0,4}\d{16,19})$/);
  // These lie exactly between two doubles, or one digit beside that.
  const tie = fc
    .tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.nat(3), fc.bigInt(-1n, 1n))
    .map(([whole, decimals, off]) =>
      String((2n * whole + 1n) * 5n ** BigInt(decimals) + off).replace(new RegExp(`\\d{${decimals}}$`), ".$&"),
    );
  fc.assert(
    fc.property(
      fc.oneof(digits, short, long, tie, fc.double({ noNaN: true, noDefaultInfinity: true }).map(String)),
      (number) => {
        const bytes = Buffer.from(`a:${number}|g\n   `);
        const line = new ScannedLine(bytes, new DataView(bytes.buffer, bytes.byteOffset), new Int32Array(8));
        line.scan(0, 0, new Key());
        expect([line.hasKey, line.value]).toEqual([true, Number(number)]);
      },
    ),
  );
});

function streamed(Framer, keys, bytes, cuts) {
  const statsd = createIngest(keys);
  const framer = new Framer(statsd.ingest, senderAt("127.0.0.1"));
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  for (const [i, end] of ends.entries()) framer.push(bytes.subarray(ends[i - 1] ?? 0, end));
  framer.end(true);
  return outcomeOf(statsd);
}

const cuts = fc.array(fc.nat(), { maxLength: 40, size: "max" });
const asLines = (sent) => Buffer.concat(sent.flatMap((packet) => [Buffer.from("\n"), packet]));

test("any cutting of a TCP stream gives the same result", () => {
  fc.assert(
    fc.property(config, packets, cuts, (keys, sent, at) => {
      expect(streamed(LineFramer, keys, asLines(sent), at)).toEqual(streamed(LineFramer, keys, asLines(sent), []));
    }),
  );
});

test("a Unix stream gives the same result in frames or in lines, however it is cut", () => {
  const frame = (packet) => Buffer.concat([new Uint8Array(Uint32Array.of(packet.length).buffer), packet]);
  fc.assert(
    fc.property(config, packets, cuts, (keys, rest, at) => {
      const sent = [Buffer.from("first:1|c"), ...rest];
      const expected = streamed(LineFramer, keys, asLines(sent), []);
      expect(streamed(UnixFramer, keys, Buffer.concat(sent.map(frame)), at)).toEqual(expected);
      expect(streamed(UnixFramer, keys, asLines(sent), at)).toEqual(expected);
    }),
  );
});

test("a known line skips the parser", () => {
  const statsd = createIngest().send("a:1|c|#k:v", "u:x|s", "t:1:2|ms");
  const decode = vi.spyOn(statsd.ingest.input, "toString");
  statsd.send("a:2.5e1|c|#k:v", "u:y|s", "t:3:4:5|ms");
  expect(decode.mock.calls.filter(([encoding]) => encoding === "utf8")).toEqual([]);
  expect(statsd.flush().map(show).sort()).toEqual(["a{k=v} 26", "t 1", "t 2", "t 3", "t 4", "t 5", "u 2"]);
});
