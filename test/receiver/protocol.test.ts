import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { Tap } from "../../receiver/worker/ingest/tap.ts";
import { LineParser } from "../../receiver/worker/parse/line.ts";
import { REPAIRS, SKIPS } from "../../receiver/worker/parse/reasons.ts";
import { codeIn, tableRows } from "../mapping/support.ts";
import { createIngest, show, shown } from "./harness.ts";

/** The repairs with a count above 0. */
const repairsOf = ({ accounts }) =>
  Object.fromEntries(REPAIRS.map((repair) => [repair, accounts.get(`repaired.${repair}`)]).filter(([, n]) => n > 0));

const parser = new LineParser({ dialects: [], maxTags: 8 });
const documented = (header) => tableRows(readFileSync("docs/protocol.md", "utf8"), header);

describe("the protocol page", () => {
  const forms = [
    ...documented("| Form | Example").map(([form, example, result]) => [form, "", example, result]),
    ...documented("| Form | Dialect"),
  ];

  test.each(forms)("%s", (form, dialect, example, result) => {
    const statsd = createIngest({ dialects: codeIn(dialect) }).send(...codeIn(example));
    expect(statsd.flush().map(show).sort()).toEqual(codeIn(result).sort());
    expect(statsd.rejected()).toEqual({});
    expect(Object.keys(repairsOf(statsd)).length > 0).toBe(form.includes("(repaired)"));
  });

  const skips = documented("| Repair |").map((cells) => cells.slice(0, 3).map((cell) => codeIn(cell)[0]));

  test("lists every kind of skipped part", () => {
    // Only origin detection skips a bad origin, so the page has no example of it.
    expect([...skips.map(([repair]) => repair), "bad_origin"].sort()).toEqual(Object.keys(SKIPS).sort());
  });

  test.each(skips)("%s keeps the line, is logged, and is counted each time", (repair, example, result) => {
    const statsd = createIngest().send(example);
    expect([statsd.flush().map(show), statsd.alerts()]).toEqual([[result], [`skipped_part ${example}`]]);
    statsd.send(example, example);
    expect([repairsOf(statsd), statsd.rejected()]).toEqual([{ [repair]: 3 }, {}]);
  });

  test.each(documented("| Form | Dialect"))("%s needs its dialect", (_form, _dialect, example, result) => {
    const statsd = createIngest().send(...codeIn(example));
    expect([statsd.flush().map(show).sort(), statsd.rejected()]).not.toEqual([codeIn(result).sort(), {}]);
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
  ["_sc|db|0\n_sc|web|1|m:a|#no:tag|c:ci-9|card:low", ["db 0", "web{container.id=9} 1"]],
])("%j", (packet, expected) => {
  const statsd = createIngest().send(packet);
  expect([statsd.flush().map(show).sort(), statsd.rejected()]).toEqual([expected, {}]);
});

test.each([
  ["rq:V|c|#to:outbound|80||cart.svc,code:200", "rq{code=200,to=outbound|80||cart.svc} 7"],
  ["rq:V|c|#to:outbound|80|v1|cart.svc|@0.5|c:ci-9|card:low", "rq{container.id=9,to=outbound|80|v1|cart.svc} 14"],
  ["rq:V|c|#to:inbound|80||,code:200", "rq{code=200,to=inbound|80||} 7"],
  ["rq:V|c|#to:inbound|80||\r", "rq{to=inbound|80||} 7"],
  ["rq:V|c|#method:GET|POST,size:S|T-shirt,mode:r|c|0.5", "rq{method=GET|POST,mode=r|c|0.5,size=S|T-shirt} 7"],
  ["rq:V|c|#port:80|c:abc", "rq{container.id=abc,port=80} 7"],
  ["rq:V|c|#k:v||@0.5|", "rq{k=v} 14"],
  ["envoy.outbound|80||cart.svc.members:V|g|#k:v", "envoy.outbound|80||cart.svc.members{k=v} 4"],
  ["a|c|b:V|c", "a|c|b 7"],
  ["a|b:V|s", "a|b 2"],
  ["rq;to=outbound|80||cart;code=200:V|c", "rq{code=200,to=outbound|80||cart} 7"],
  ["rq#to=a|b,#code=200:V|c", "rq{code=200,to=a|b} 7"],
  ["rq.[to=a|b]sent:V|c", "rq.sent{to=a|b} 7"],
  ["orders:V|c|##env:prod,#region:eu, #beta,url:a#b", "orders{beta=,env=prod,region=eu,url=a#b} 7"],
  ["hits:V|c|0.100000|#env:qa", "hits{env=qa} 70"],
  ["hits:V|c|#env:qa|0.100000", "hits{env=qa} 70"],
  ["hits:V|c|#env:qa|1.0|c:9f", "hits{container.id=9f,env=qa} 7"],
  ["hits:V|c|#shard:a|1,sdk:go|0.5|beta", "hits{sdk=go|0.5|beta,shard=a|1} 7"],
  ["hits:V|c|#veneursinkonly:kafka,k:v", "hits{k=v} 7", { scope_tag: 2 }],
  ["hits:V|c|.5", "hits 14"],
  ["hits:V|c|1|c:in-4026", "hits 7"],
  ["hits:V|c|c:in-4026,cid-9f", "hits{container.id=9f} 7"],
  ["jvm,id=Eden\\ Space:V|g", "jvm{id=Eden Space} 4"],
  ["a\\,b\\ c,k\\,1=x\\=y\\,z,dir=c\\\\,j=\\d:V|c", "a,b c{dir=c\\,j=\\d,k,1=x=y,z} 7"],
  ["a\\,k=v:V|c", "a,k=v 7"],
  ["disk,path=d\\,n=0:V|c", "disk{n=0,path=d\\} 7"],
  ["\\\\host\\cpu;k=a\\ b:V|c", "\\\\host\\cpu{k=a\\ b} 7"],
  ["term:-V|kv", "term -4"],
  ["a:V|c|#k:1,k:2|x:y", "a{k=2} 7", { repeated_tag: 2, unknown_field: 2 }],
  ["a:V:0|c|e:cn-web,zz-1|80", "a 7", { unknown_field: 2, stray_text: 2 }],
  ["a:V|s|c:one|c:two", "a{container.id=two} 2", { repeated_field: 2 }],
  ["a:V|c|@2", "a 7", { rate_out_of_range: 2 }],
])("%j with 3 and then 4, of which the second skips the parser", (form, expected, repairs = {}) => {
  const statsd = createIngest().send(form.replace("V", "3"));
  const decode = vi.spyOn(statsd.ingest.input, "toString");
  statsd.send(form.replace("V", "4"));
  expect([statsd.flush().map(show), statsd.rejected(), repairsOf(statsd)]).toEqual([[expected], {}, repairs]);
  expect(decode.mock.calls.filter(([encoding]) => encoding === "utf8")).toEqual([]);
});

test.each([
  ["rq,host=a:80,to=outbound|80||cart:1|c", "rq{host=a:80,to=outbound|80||cart} 1", {}],
  ["a|b::c:1|c", "a|b::c 1", {}],
  ["_sc|db|0|#to:outbound|80||cart,k:v|h:web|c:in-7", "db{host=web,k=v,to=outbound|80||cart} 0", {}],
  ["_sc|db|0|d:soon|zz:1", "db 0", { stray_text: 1, unknown_field: 1 }],
  [
    "_e{1,1}:a|b|t:loud|s:a|s:b|#k:v|c:9",
    "dogstatsd.events{alert_type=info,source=b} 1",
    { stray_text: 1, repeated_field: 1 },
  ],
  [`a:1|c|#${"k:v,".repeat(20)}`, "a{k=v} 1", { repeated_tag: 1 }],
])("%j and its repairs", (line, expected, repairs) => {
  const statsd = createIngest().send(line);
  expect([statsd.flush().map(show), statsd.rejected(), repairsOf(statsd)]).toEqual([[expected], {}, repairs]);
});

test("no two lines that are joined without a newline pass as one", () => {
  const ends = ["", "|@0.5", "|0.5", "|#env:qa", "|#beta:,to:a|80||b", "|c:abc", "|T1760000000", "|card:low", "|zz:1"];
  const firsts = [
    ...ends.map((end) => `x:1|c${end}`),
    "u:ann|s",
    "a|80||b:1|g",
    "_sc|db|0|#env:qa",
    "_e{1,1}:a|b|#k:v",
  ];
  const seconds = [
    ...["y:2|c", "y:2|c|#env:qa", "y:-2.5|g", "y:2:3|ms|@0.5", "y:2|c@0.5", "y,k=v:2|kv", "y:bob|s", "y|80||z:2|g"],
    ...["y:2|cz:3|c", "_sc|db|1", "_e{1,1}:a|b"],
  ];
  const unnoticed = firsts
    .flatMap((first) => seconds.map((second) => first + second))
    .filter((line) => {
      const { fault, skipped, samples } = parser.parse(line);
      return (fault === undefined && skipped.length === 0) || samples.some(({ value }) => value !== 1);
    });
  expect(unnoticed).toEqual([]);
});

test("a line without a value is not taken for a name with pipes", () => {
  const lines = ["hits|c|#port:80|c:abc", "hits|c|c:12|#k:v", "hits|c#n:1|@0.5"];
  expect(
    createIngest()
      .send(...lines)
      .rejected(),
  ).toEqual({ missing_value: 3 });
});

test("a tap matches the whole of a name with pipes", () => {
  const tap = new Tap({ match: "*.members" });
  const lines = ["envoy.out|80||cart.members:2|g", "a.members|c", "a:1|g|#k:x.members", "_sc|db|0|a.members"];
  expect(lines.map((line) => tap.wants(Buffer.from(line), 0, line.length, false))).toEqual([true, true, false, false]);
});

test("a line keeps what its origin fields say", () => {
  expect(parser.parse("a:1|c|c:ci-9f3c,in-4026|e:it-false,cn-web,pu-1b-2c|card:low").origin).toEqual({
    ...{ containerId: "9f3c", inode: "4026", cardinality: "low" },
    ...{ isInit: "false", containerName: "web", podUid: "1b-2c" },
  });
  expect(parser.parse("_sc|db|0|m:a|b|c:in-7").origin).toMatchObject({ containerId: "", inode: "7" });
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
