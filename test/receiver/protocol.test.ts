import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { REASONS } from "../../receiver/accounts.ts";
import { createIngest, show, shown } from "./harness.ts";

const codeIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code.replaceAll("⏎", "\n"));

/** The rows of the protocol page's tables that have this header. */
function documented(header) {
  return readFileSync("docs/protocol.md", "utf8")
    .split("\n\n")
    .filter((block) => block.startsWith(header))
    .flatMap((table) => table.trim().split("\n").slice(2))
    .map((row) =>
      row
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll("\\|", "|")),
    );
}

describe("the protocol page", () => {
  const forms = [
    ...documented("| Form | Example").map(([form, example, result]) => [form, "", example, result]),
    ...documented("| Form | Dialect"),
  ];

  test.each(forms)("%s", (form, dialect, example, result) => {
    const statsd = createIngest({ dialects: codeIn(dialect) }).send(...codeIn(example));
    expect(statsd.flush().map(show).sort()).toEqual(codeIn(result).sort());
    expect(statsd.rejected()).toEqual({});
    const repairs = ["decimal_comma", "rate_out_of_range", "empty_tag_key", "missing_value", "missing_type"];
    expect(repairs.some((repair) => statsd.accounts.get(`repaired.${repair}`) > 0)).toBe(form.includes("(repaired)"));
  });

  test.each(documented("| Form | Dialect"))("%s needs its dialect", (_form, _dialect, example, result) => {
    const statsd = createIngest().send(...codeIn(example));
    expect([statsd.flush().map(show).sort(), statsd.rejected()]).not.toEqual([codeIn(result).sort(), {}]);
  });

  const reasons = documented("| Reason |");

  test("lists every reason", () => {
    expect(reasons.flatMap(([reason]) => codeIn(reason)).sort()).toEqual(Object.keys(REASONS).sort());
  });

  test.each(reasons.filter(([, example]) => example))("%s costs only its own line", (reason, example) => {
    const statsd = createIngest().send(`${codeIn(example)[0]}\nnext:1|c`);
    expect(statsd.flush().map(show)).toEqual(["next 1"]);
    expect(statsd.rejected()).toEqual({ [codeIn(reason)[0]]: 1 });
  });
});

test.each([
  ["a:1|c\r\nb:2|c\r\n\r\n", ["a 1", "b 2"]],
  ["a:7|g\0", ["a 7"]],
  ["a:1|c|#k:v\r\na:1|c|#k:v\0\0", ["a{k=v} 2"]],
  ["\n\n  a : 1 | c | @0.5 \n \t\n", ["a 2"]],
  ["a:3.000000|c|@1.0", ["a 3"]],
  ["a:4.7E-5|g", ["a 0.000047"]],
  ["a:1e-5|g\na:1e-5|g", ["a 0.00001"]],
  ["a:1|c|@0,5", ["a 2"]],
  ["a:0,125|g\nb:1234,567|g", ["a 0.125", "b 1234.567"]],
  ["a:1|c|#", ["a 1"]],
  ["a:1|c|#url:http://x/a#b,to:a@b", ["a{to=a@b,url=http://x/a#b} 1"]],
  ["a:1|c|#agent:Gecko, like KHTML", ["a{ like KHTML=,agent=Gecko} 1"]],
  ['a:1|c|#q:say "hi"\\\t,b:1', ['a{b=1,q=say "hi"\\\t} 1']],
  ["a:1|c|#a:1|#b:2", ["a{a=1,b=2} 1"]],
  ["a:1|c|#b:2,a:1\na:1|c|#a:1,b:2,a:1", ["a{a=1,b=2} 2"]],
  ["\ufeffa:1|c\n\ufeffa:1|c\na:1|c\n\ufeff\n\ufeff_sc|db|2", ["a 3", "db 2"]],
  ["a,,k=v,,:1|c\na;;k=v:1|c\na,k=v:1|c", ["a{k=v} 3"]],
  [
    "a,arg[0]=x,k=v:1|c\ncpu[0].mode=idle:1|c\ncpu[0],k=v:1|c",
    ["a{arg[0]=x,k=v} 1", "cpu[0].mode=idle 1", "cpu[0]{k=v} 1"],
  ],
  ["a:5|g|@1e-300\na:+1|g|@1e-300\nu:x|s|@1e-300", ["a 6", "u 1"]],
  ["conn,ip=::1:1|c", ["conn{ip=::1} 1"]],
  ["a,port=x:5|c\na,port=x:80:1|c", ["a{port=x:80} 1", "a{port=x} 5"]],
  ["a,b:1|c\nuser_is_admin:1|c\nx=y:1|c", ["a,b 1", "user_is_admin 1", "x=y 1"]],
  ["n:1|c:2|c\nm:1|c|c:2", ["m{container.id=2} 1", "n 3"]],
  ["rpc:1|c:48|ms|@0.5:9|g|#k:v", ["rpc{k=v} 1", "rpc{k=v} 48", "rpc{k=v} 9"]],
  ["a:1::2:|c", ["a 3"]],
  ["u:a:b|s\nu:a:c|s\nu:07|s\nu:7|s|@0.1", ["u 4"]],
  ["constructor:1|ms|#toString:x", ["constructor{toString=x} 1"]],
  ["a:5|ms|T1760000000|Tier", ["a 5"]],
  ["a.b.c:1|c\n^04d:2|c\n^063|c", ["a.b.c 1", "a.b.d 5"]],
  ["_e{9,6}:Déployé|a|b\\nc|d:1760000000|h:web1|p:low|t:loud", ["dogstatsd.events{alert_type=info} 1"]],
  ["_e{7,0}:Déployé||t:error", ["dogstatsd.events{alert_type=error} 1"]],
  ["_e{2,1}:😀|x\n_e{1,1}:😀|x\n_e{4,1}:😀|x\r\n_e{1,2}:a|b ", ["dogstatsd.events{alert_type=info} 4"]],
  ["_sc|db|0\n_sc|web|1|m:a|#no:tag|c:ci-9|card:low", ["db 0", "web{container.id=ci-9} 1"]],
])("%j", (packet, expected) => {
  const statsd = createIngest().send(packet);
  expect([statsd.flush().map(show).sort(), statsd.rejected()]).toEqual([expected, {}]);
});

test.each([
  ["non_finite_value", ["NaN", "nan", "+Inf", "-inf", "Infinity", "-∞", "1e999", "1:NaN:2"]],
  ["bad_value", ["?", "True", "1,234.5", "1'234", "1.2.3", "-", ".", "1e", "1 2", "1:x"]],
])("%s, on a new series and on a known one", (reason, values) => {
  const lines = values.map((value) => `a:${value}|g`);
  const statsd = createIngest().send(...lines, "a:1|g", ...lines);
  expect([statsd.flush().map(show), statsd.rejected()]).toEqual([["a 1"], { [reason]: values.length * 2 }]);
});

test("a bad group spares the others, and an unknown type the earlier ones only", () => {
  const statsd = createIngest().send("a:1|c:x|c:2|c", "b:1|c:2|q:4|c");
  expect(statsd.flush().map(show)).toEqual(["a 3", "b 1"]);
  expect(statsd.rejected()).toEqual({ bad_value: 1, unknown_type: 1 });
});

test("invalid UTF-8 is replaced and counted every time", () => {
  const latin1 = Buffer.from("caf\xe9:1|c|#k:\xff", "latin1");
  const statsd = createIngest().send(latin1, latin1, "caf\ufffd:1|c|#k:\ufffd");
  expect(statsd.flush().map(show)).toEqual(["caf\ufffd{k=\ufffd} 3"]);
  expect(statsd.accounts.get("repaired.invalid_utf8")).toBe(2);
});

test("a prefix needs a previous line in its own datagram, and a dropped line counts as empty", () => {
  const statsd = createIngest().send("abc:1|c", "^02x:1|c", `ab:1|c\n^ffx:1|c\n^01y:1|c\n^00${"z".repeat(1030)}:1|c`);
  expect([statsd.flush().map(show), statsd.rejected()]).toEqual([["abc 1", "ab 1"], { bad_prefix: 4 }]);
});

test("tallier's sets stay sets unless a string follows a number", () => {
  const lines = ["u:2|s|#k:v", "v:x|s|hello", "v:3|s|hello", "w:1|s@0.5|a\\&b\\n\\\\\\q"];
  expect(shown(lines, { dialects: ["tallier"] })).toEqual([
    "u{k=v} 1",
    "v 1",
    "v{value=hello} 3",
    "w{value=a|b\n\\\\q} 2",
  ]);
});

test("a counted text does not overwrite a tag named value", () => {
  expect(shown(["b:ff|d|#value:x", "b:ff|d|#value:y", "c:1|c|#value:x"], { dialects: ["netdata"] })).toEqual([
    "b{exported_value=x,value=ff} 1",
    "b{exported_value=y,value=ff} 1",
    "c{value=x} 1",
  ]);
});

test("Metrics 2.0 gives the unit", () => {
  const [point] = createIngest({ dialects: ["metrics20"] })
    .send("net.svc=api.unit=B.mtype=count:5|c")
    .flush();
  expect([show(point), point.metric.descriptor.unit]).toEqual(["net{mtype=count,svc=api} 5", "By"]);
});

test("events and checks keep their text for inspection", () => {
  const { recorder } = createIngest().send("_e{9,6}:Déployé|a|b\\nc|t:success", "_sc|db|2|m:no m\\: a|b\\nc|c:ci-9");
  expect(recorder.notices).toMatchObject([
    { kind: "event", title: "Déployé", text: "a|b\nc", status: "success", sender: "127.0.0.1:5000" },
    { kind: "service_check", title: "db", text: "no m: a|b\nc", status: "critical" },
  ]);
});
