/**
 * Where otel-statsd differs on purpose. `collector` and `ours` are the points that only that side gives, and each
 * `name` is the topic of a row in docs/compatibility.md.
 */
import { explicit, observe, timings } from "./receiver-cases.ts";
import { transformDifferences } from "./transform-cases.ts";

const from = (address, line) => ({ from: address, line });
const FIXED = observe("histogram", explicit(10));
const MEDIAN = observe("summary", { summary: { percentiles: [50] } });
const MANY_TAGS = Array.from({ length: 129 }, (_, i) => `k${100 + i}`);
const mapping = (...entries) => ({ timer_histogram_mapping: entries });

export const receiverDifferences = [
  {
    name: "Senders",
    lines: [from("127.0.0.1", "a:1|c"), from("127.0.0.1", "a:2|c")],
    collector: ["a sum int 1", "a sum int 2"],
    ours: ["a sum int 3"],
  },
  {
    name: "Senders kept apart",
    statsd: { enable_ip_only_aggregation: true },
    lines: [from("127.0.0.2", "a:1|c")],
    collector: ["a sum int 1"],
    ours: ["[client.address=127.0.0.2] a sum int 1"],
  },
  {
    name: "Integer counters",
    lines: Array(3).fill("a:1|c|@0.6"),
    collector: ["a sum int 3"],
    ours: ["a sum int 5"],
  },
  {
    name: "Histogram weights",
    statsd: FIXED,
    lines: Array(3).fill("t:2|ms|@0.6"),
    collector: ["t histogram count=3 sum=6 min=2 max=2 bounds=[10] counts=[3,0]"],
    ours: ["t histogram count=5 sum=10 min=2 max=2 bounds=[10] counts=[5,0]"],
  },
  {
    name: "Summary counts",
    statsd: MEDIAN,
    lines: Array(9).fill("t:2|ms|@0.9"),
    collector: ["t summary count=9 sum=20 q0.5=2"],
    ours: ["t summary count=10 sum=20 q0.5=2"],
  },
  {
    name: "Signed gauges",
    rounds: [["q:100|g"], ["q:+5|g"]],
    collector: ["q gauge 5 in round 2"],
    ours: ["q gauge 105 in round 2"],
  },
  {
    name: "Timestamps on counters",
    lines: ["a:1|c|T1700000000", "a:2|c|T1700000060"],
    collector: ["a sum int 3 at T1700000000 since round 1"],
    ours: ["a sum int 1 at T1700000000 since T1700000000", "a sum int 2 at T1700000060 since T1700000060"],
  },
  {
    name: "Timestamps on gauges",
    lines: ["g:1|g|T1700000000"],
    collector: ["g gauge 1"],
    ours: ["g gauge 1 at T1700000000"],
  },
  {
    name: "Negative monotonic counters",
    statsd: { is_monotonic_counter: true },
    lines: ["a:2|c", "a:-5|c"],
    collector: ["a monotonic sum int -3"],
    ours: ["a monotonic sum int 2"],
  },
  {
    name: "Histogram size",
    statsd: observe("histogram", { histogram: { max_size: 4 } }, ["histogram"]),
    lines: ["h:3|h", "h:3000|h"],
    collector: ["h exponentialHistogram count=2 sum=3003 min=3 max=3000 scale=4 zeros=0 +[25:1,184:1]"],
    ours: ["h exponentialHistogram count=2 sum=3003 min=3 max=3000 scale=-2 zeros=0 +[0:1,2:1]"],
  },
  {
    name: "Histograms and distributions",
    statsd: mapping(MEDIAN.timer_histogram_mapping[1], { statsd_type: "distribution", observer_type: "gauge" }),
    lines: ["h:1|h", "d:1|d"],
    collector: ["h gauge 1"],
    ours: ["h summary count=1 sum=1 q0.5=1"],
  },
  {
    name: "Unlisted types",
    statsd: observe("summary", {}, ["timer"]),
    lines: ["h:1|h"],
    collector: [],
    ours: ["h gauge 1"],
  },
  {
    name: "One name under two types",
    statsd: FIXED,
    lines: ["x:1|h", "x:2|d"],
    collector: [1, 2].map((v) => `x histogram count=1 sum=${v} min=${v} max=${v} bounds=[10] counts=[1,0]`),
    ours: ["x histogram count=2 sum=3 min=1 max=2 bounds=[10] counts=[2,0]"],
  },
  { name: "Bare tags", lines: ["a:1|c|#canary"], collector: [], ours: ["a{canary=} sum int 1"] },
  {
    name: "Bare tags turned off",
    statsd: { enable_simple_tags: false },
    lines: ["a:1|c|#canary"],
    collector: [],
    ours: ["a sum int 1"],
  },
  { name: "Unknown fields", lines: ["a:1|c|card:low"], collector: [], ours: ["a sum int 1"] },
  { name: "Fields after an empty one", lines: ["a:1|c||#k:v"], collector: ["a sum int 1"], ours: ["a{k=v} sum int 1"] },
  { name: "Sets", lines: ["u:ann|s", "u:bob|s", "u:ann|s"], collector: [], ours: ["u gauge int 2"] },
  { name: "Packed values", lines: ["t:1:2|d"], collector: [], ours: ["t gauge 1", "t gauge 2"] },
  { name: "Other dialects", lines: ["a:1|c:2|c", "m:4|m"], collector: [], ours: ["a sum int 3", "m sum int 4"] },
  {
    name: "Tags in the name",
    lines: ["a,k=v:1|c", "b;k=v:1|c"],
    collector: ["a,k=v sum int 1", "b;k=v sum int 1"],
    ours: ["a{k=v} sum int 1", "b{k=v} sum int 1"],
  },
  {
    name: "Pipes in names and tags",
    lines: ["a:1|c|#to:out|80||cart,k:v", "out|80||cart:2|g"],
    collector: [],
    ours: ["a{k=v,to=out|80||cart} sum int 1", "out|80||cart gauge 2"],
  },
  { name: "Bare rates and kv", lines: ["a:1|c|0.1", "t:7|kv"], collector: [], ours: ["a sum int 10", "t gauge 7"] },
  {
    name: "A hash before each tag",
    lines: ["a:1|c|#j:1,#k:2"],
    collector: ["a{#k=2,j=1} sum int 1"],
    ours: ["a{j=1,k=2} sum int 1"],
  },
  {
    name: "Container ids",
    lines: ["a:1|c|c:ci-9f3c", "b:1|c|c:in-4026"],
    collector: ["a{container.id=ci-9f3c} sum int 1", "b{container.id=in-4026} sum int 1"],
    ours: ["a{container.id=9f3c} sum int 1", "b sum int 1"],
  },
  { name: "Decimal commas", lines: ["g:12,5|g"], collector: [], ours: ["g gauge 12.5"] },
  {
    name: "Events and service checks",
    lines: ["_sc|db|0", "_e{1,1}:a|b"],
    collector: [],
    ours: ["db gauge 0", "dogstatsd.events{alert_type=info} sum int 1"],
  },
  {
    name: "Unusable fields",
    lines: ["t:1|ms|T1700000000", "a:1|c|#:v", "b:1|c|Tx"],
    collector: [],
    ours: ["t gauge 1", "a sum int 1", "b sum int 1"],
  },
  { name: "Blanks", lines: ["a :1|c", "b: 1|c"], collector: ["a  sum int 1"], ours: ["a sum int 1", "b sum int 1"] },
  {
    name: "Values out of range",
    lines: ["a:1|c|T99999999999", "b:1|c|@NaN", "t:1|ms|@1e-12"],
    collector: ["a sum int 1 at T7766279630 since round 1", "b sum int 1", "t gauge 1"],
    ours: [],
  },
  {
    name: "A sample above 2^360",
    statsd: {
      timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "summary", summary: { percentiles: [100] } }],
    },
    lines: ["t:1|ms", "t:1e300|ms"],
    collector: ["t summary count=2 sum=1e+300 q1=1e+300"],
    ours: ["t summary count=1 sum=1 q1=1"],
  },
  {
    name: "Limits",
    lines: [`a:1|c|#${MANY_TAGS.map((key) => `${key}:v`)}`],
    collector: [`a{${MANY_TAGS.map((key) => `${key}=v`)}} sum int 1`],
    ours: [],
  },
  { name: "Carriage returns", lines: ["a:1|c\r\n"], collector: [], ours: ["a sum int 1"] },
];

const HOSTS = ["a:1|c|#host:x", "a:2|c|#host:y"];
const update = (include, ...operations) => ({
  metricstransform: { transforms: [{ include, action: "update", operations }] },
});

export const processorDifferences = [
  {
    name: "Series that become identical",
    processors: { attributes: { actions: [{ action: "delete", key: "host" }] } },
    lines: HOSTS,
    collector: ["a sum int 1", "a sum int 2"],
    ours: ["a sum int 3"],
  },
  {
    name: "Aggregating labels",
    processors: update("a", { action: "aggregate_labels", label_set: [], aggregation_type: "sum" }),
    lines: HOSTS,
    collector: ["a sum int 1", "a sum int 2"],
    ours: ["a sum int 3"],
  },
  {
    name: "Aggregating summaries",
    statsd: MEDIAN,
    processors: update("t", { action: "aggregate_labels", label_set: [], aggregation_type: "sum" }),
    lines: ["t:2|ms|#host:x"],
    collector: ["t{host=x} summary count=1 sum=2 q0.5=2"],
    ours: ["t summary count=1 sum=2 q0.5=2"],
  },
  {
    name: "Scaling summaries",
    statsd: MEDIAN,
    processors: update("t", { action: "experimental_scale_value", experimental_scale: 0.001 }),
    lines: timings("t", 500),
    collector: ["t summary count=1 sum=500 q0.5=500"],
    ours: ["t summary count=1 sum=0.5 q0.5=0.5"],
  },
  {
    name: "Matching resources",
    processors: {
      attributes: {
        include: { match_type: "strict", resources: [{ key: "absent" }] },
        actions: [{ action: "insert", key: "k", value: "v" }],
      },
    },
    lines: ["a:1|c"],
    collector: ["a{k=v} sum int 1"],
    ours: ["a sum int 1"],
  },
  {
    name: "The sender's address",
    processors: { attributes: { actions: [{ action: "insert", key: "ip", from_context: "client.address" }] } },
    lines: ["a:1|c"],
    collector: ["a{ip=127.0.0.1} sum int 1"],
    ours: ["a sum int 1"],
  },
  {
    name: "Late deltas",
    processors: { deltatocumulative: {} },
    rounds: [["a:1|c"], ["a:2|c|T1700000000"], ["a:4|c"]],
    // The total that follows the late delta is stamped a millisecond after the first round, whenever that was.
    ignoring: / int 3 at /,
    collector: ["a cumulative sum int 5 in round 3 since round 1"],
    ours: ["a cumulative sum int 7 in round 3 since round 1"],
  },
  {
    name: "Large integers",
    processors: { attributes: { actions: [{ action: "convert", key: "id", converted_type: "int" }] } },
    lines: ["a:1|c|#id:10000000000000000"],
    collector: ["a{id=(10000000000000000)} sum int 1"],
    ours: ["a{id=10000000000000000} sum int 1"],
  },
  ...transformDifferences,
];
