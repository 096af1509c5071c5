import { explicit, observe, timings } from "./receiver-cases.ts";

const MONOTONIC = { is_monotonic_counter: true };
const FIXED = { ...MONOTONIC, ...observe("histogram", explicit(0.5, 10)) };
const LINES = [
  "api.hits:3|c|#env:prod",
  "api.hits:4|c|#env:dev",
  "queue.depth:2.5|g",
  ...timings("db.time", 0.25, 7, 90),
];
const resource = (attributes) => ({
  resource: { attributes: Object.entries(attributes).map(([key, value]) => ({ action: "insert", key, value })) },
});
const SERVICE = resource({
  "service.name": "shop",
  "service.namespace": "web",
  "service.instance.id": "i-1",
  "host.name": "a",
});
const exporting = (exporter, more = {}) => ({
  name: JSON.stringify(exporter),
  statsd: FIXED,
  lines: LINES,
  exporter,
  ...more,
});

export const prometheusCases = [
  exporting({}),
  exporting({ namespace: "shop", const_labels: { dc: "eu" } }),
  exporting({ send_timestamps: true, metric_expiration: "1h" }),
  exporting({ without_scope_info: true, enable_open_metrics: true }),
  exporting({ translation_strategy: "UnderscoreEscapingWithoutSuffixes" }),
  exporting({ namespace: "target" }, { processors: SERVICE }),
  exporting({ resource_to_telemetry_conversion: { enabled: true } }, { processors: SERVICE }),
  { name: "summaries", statsd: observe("summary"), lines: timings("t", 10, 20, 30) },
  { name: "samples observed as gauge", lines: timings("t", 500, 400) },
  {
    name: "names and labels",
    statsd: MONOTONIC,
    lines: [
      ...["api.total.hits:1|c", "done_total:1|c", "2xx--rate:1|g", "a__b:1|g", "héllo.wörld:1|g"],
      'tags:1|g|#a.b:1,9th:2,quote:"x\\y",né:✓',
    ],
  },
  {
    name: "totals through deltatocumulative",
    statsd: FIXED,
    processors: { deltatocumulative: {} },
    rounds: [LINES, [], LINES],
  },
];

export const prometheusDifferences = [
  {
    name: "Default counters",
    lines: ["a:3|c"],
    collector: [],
    ours: ["# TYPE a_total counter", "a_total{scope} 3"],
  },
  {
    name: "Totals after an idle interval",
    statsd: MONOTONIC,
    rounds: [["a:3|c"], [], ["a:4|c"]],
    collector: ["a_total{scope} 4"],
    ours: ["a_total{scope} 7"],
  },
  {
    name: "Summary totals",
    statsd: observe("summary", { summary: { percentiles: [100] } }),
    rounds: [["t:1|ms"], ["t:2|ms"]],
    collector: ["t_count{scope} 1", "t_sum{scope} 2"],
    ours: ["t_count{scope} 2", "t_sum{scope} 3"],
  },
  {
    name: "Exponential histograms in text",
    statsd: observe("histogram"),
    lines: ["t:3|ms"],
    ignoring: /le="(?!(2|4|\+Inf)")/,
    collector: [],
    ours: ['t_bucket{le="2",scope} 0', 't_bucket{le="4",scope} 1'],
  },
  {
    name: "Tag keys without ASCII",
    lines: ["g:1|g|#é:v"],
    collector: [],
    ours: ["# TYPE g gauge", 'g{_="v",scope} 1'],
  },
  {
    name: "Names that collide",
    statsd: MONOTONIC,
    lines: ["a.b:1|c", "a-b:1|c"],
    collector: ["a_b_total{scope} 1"],
    ours: ["a_b_total{scope} 2"],
  },
];
