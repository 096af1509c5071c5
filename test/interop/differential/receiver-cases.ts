/** Every key of the Collector's receiver, and the line grammar, where both must agree. */

export function observe(observer, settings = {}, types = ["timer", "histogram", "distribution"]) {
  return {
    timer_histogram_mapping: types.map((type) => ({ statsd_type: type, observer_type: observer, ...settings })),
  };
}

export const explicit = (...buckets) => ({ histogram: { explicit_buckets: [{ matcher_pattern: ".", buckets }] } });
export const timings = (name, ...values) => values.map((value) => `${name}:${value}|ms`);

const EACH_TYPE = ["c:1|c|#k:v", "g:2|g|#k:v", "t:3|ms|#k:v", "h:4|h|#k:v", "d:5|d|#k:v"];

export const receiverCases = [
  {
    name: "the defaults",
    lines: [
      ...["sum:3000|c", "sum:4000|c", "sampled:3000|c", "sampled:20|c|@0.25"],
      ...["last:500|g", "last:400|g", "moved:500|g", "moved:+2|g", "moved:-1|g"],
      ...["t:500|ms", "t:400|ms", "h:500|h", "h:400|h", "d:-5|d|@0.5"],
    ].map((line) => `${line}|#k:v`),
    count: 9,
  },
  ...["udp", "udp4", "udp6", "tcp", "tcp4", "tcp6"].map((transport) => ({
    name: `transport: ${transport}`,
    statsd: { transport, dialer: { timeout: "1s" }, socket_buffer_size: 262_144 },
    lines: EACH_TYPE,
    count: 5,
  })),
  {
    name: "transport: unixgram",
    statsd: { transport: "unixgram", socket_permissions: 0o600, socket_buffer_size: 262_144 },
    lines: EACH_TYPE,
    count: 5,
  },
  { name: "idle series emit nothing", rounds: [["a:1|c", "g:1|g"], [], ["a:2|c"]], count: 3 },
  { name: "several lines in a datagram", lines: ["a:1|c\n\nb:2|g\nnonsense\na:3|c\n"], count: 2 },
  {
    name: "numbers",
    statsd: { counter_type: "float" },
    lines: ["1e3", ".5", "5.", "+1", "-2.25", "1E-2", "007", "0", "0.1", "1_000", "0x1p4"].map(
      (v, i) => `n${i}:${v}|c`,
    ),
    count: 11,
  },
  {
    name: "sample rates",
    lines: ["1", "0.5", "0.125", "0", "2", "-1"].map((rate, i) => `r${i}:8|c|@${rate}`),
    count: 6,
  },
  { name: "a gauge ignores its rate", lines: ["g:8|g|@0.5", "first:-3|g", "up:+3|g"], count: 3 },
  {
    name: "tags",
    lines: [
      ...["order:1|c|#a:1,b:2", "order:1|c|#b:2,a:1", "repeat:1|c|#a:1,a:2", "fields:1|c|#a:1|@1|#b:2"],
      ...["colon:1|c|#url:http://x:80", "gaps:1|c|#,a:1,,", "none:1|c|#", "odd:1|c|#__proto__:x,é:✓,a b:c d"],
      ...["box:1|c|c:abc123", "nobox:1|c|c:"],
    ],
    count: 9,
  },
  { name: "names", lines: ["a.b-c_d/e:1|c", "héllo✓:1|c", "9 lives:1|c", "both:1|c", "both:2|g"], count: 5 },
  {
    name: "bad lines",
    lines: [
      "ok:1|c",
      ":1|c",
      "a:|c",
      "a:x|c",
      "a:NaN|g",
      "a:Inf|g",
      "a:1e999|c",
      "a:1|zz",
      "a:1|c|@x",
      "a:0x10|c",
      "a:1",
      "a",
    ],
    count: 1,
  },
  { name: "enable_metric_type", statsd: { enable_metric_type: true }, lines: [...EACH_TYPE, "o:1|c|#metric_type:x"] },
  { name: "enable_simple_tags", statsd: { enable_simple_tags: true }, lines: ["a:1|c|#bare,empty:,k:v"] },
  { name: "is_monotonic_counter", statsd: { is_monotonic_counter: true }, lines: ["a:1|c", "a:2|c"] },
  { name: "counter_type: int", statsd: { counter_type: "int" }, lines: ["a:5|c", "a:-7|c", "big:4000000000000|c"] },
  { name: "counter_type: float", statsd: { counter_type: "float" }, lines: ["a:0.5|c", "a:1|c|@0.6", "a:7|c|@0.07"] },
  { name: "counter_type: stochastic_int", statsd: { counter_type: "stochastic_int" }, lines: ["a:2|c", "a:1|c|@0.5"] },
  {
    name: "ignore_host, which wins over enable_ip_only_aggregation",
    statsd: { ignore_host: true, enable_ip_only_aggregation: true },
    lines: ["127.0.0.1", "127.0.0.2"].map((from) => ({ from, line: "a:1|c" })),
    count: 1,
  },
  {
    name: "enable_ip_only_aggregation",
    statsd: { enable_ip_only_aggregation: true },
    processors: {
      resource: { attributes: [{ action: "insert", key: "client.address", from_context: "client.address" }] },
    },
    lines: ["127.0.0.1", "127.0.0.2", "127.0.0.2"].map((from) => ({ from, line: "a:1|c" })),
    count: 2,
  },
  { name: "observer gauge", statsd: observe("gauge", {}, ["timing", "histogram"]), lines: EACH_TYPE, count: 5 },
  { name: "observer summary", statsd: observe("summary"), lines: [...EACH_TYPE, ...timings("s", 30, 10, 20, -4.5)] },
  {
    name: "summary.percentiles",
    statsd: observe("summary", { summary: { percentiles: [99.9, 25, 25, 0] } }),
    lines: [...timings("s", 1, 2, 3, 4), "s:5|ms|@0.25", "s:0|ms|@0.5"],
  },
  {
    name: "observer histogram",
    statsd: observe("histogram"),
    lines: [
      ...EACH_TYPE,
      ...timings("one", 10),
      ...timings("wide", 1, 10, 100),
      ...timings("powers", 0.25, 1, 2, 4, 1024),
      ...timings("zeros", 0, 0),
      ...timings("signs", -3, -0.5, 0, 7),
      ...timings("extreme", 1e-300, 1e100),
      "weighted:7|ms|@0.1",
    ],
    count: 12,
  },
  {
    name: "histogram.max_size",
    statsd: observe("histogram", { histogram: { max_size: 4 } }, ["timer"]),
    lines: timings("t", 3, 30, 300, 3000),
  },
  {
    name: "histogram.explicit_buckets",
    statsd: observe("histogram", {
      histogram: {
        explicit_buckets: [
          { matcher_pattern: "^db\\.", buckets: [-1, 0.5, 10] },
          { matcher_pattern: "db|api", buckets: [100] },
        ],
      },
    }),
    lines: [...timings("db.read", -2, 0.5, 0.51, 10, 11), "my.api:100|h|@0.5", "my.db:101|d", "other:1|ms"],
    count: 4,
  },
  { name: "histogram covers distributions", statsd: observe("summary", {}, ["histogram"]), lines: ["h:1|h", "d:2|d"] },
];
