/** Every processor that the Collector under test has, where both must agree. */
import { explicit, observe, timings } from "./receiver-cases.ts";

const LINES = [
  "api.hits:3|c|#env:prod,code:200,user:ann,path:/v2/users",
  "api.hits:5|c|#env:dev,code:500,user:bob",
  "api.depth:2.5|g|#env:prod",
  "db.time:12|ms|#table:users",
  "db.rows:7|h",
  "jobs:1|c",
];

const MIXED = {
  timer_histogram_mapping: [
    { statsd_type: "timer", observer_type: "histogram" },
    { statsd_type: "histogram", observer_type: "summary" },
  ],
};

export const through = (name, processors, count, more = {}) => ({
  name,
  statsd: MIXED,
  processors,
  lines: LINES,
  count,
  ...more,
});
const actions = (name, ...list) => through(`attributes: ${name}`, { attributes: { actions: list } }, 6);
const region = { attributes: [{ action: "insert", key: "region", value: "eu-1" }] };
const filter = (config, count) =>
  through(`filter: ${JSON.stringify(config)}`, { resource: region, filter: config }, count);
const transform = (name, count, ...transforms) =>
  through(`metricstransform: ${name}`, { metricstransform: { transforms } }, count);
const operate = (include, count, ...operations) =>
  transform(operations[0].action, count, { include, match_type: "regexp", action: "update", operations });
const scale = (factor) => ({ action: "experimental_scale_value", experimental_scale: factor });

const attributeCases = [
  actions(
    "insert, update and upsert",
    { action: "insert", key: "env", value: "none" },
    { action: "Update", key: "code", from_attribute: "user" },
    { action: "upsert", key: "port", value: 8125 },
    { action: "upsert", key: "flags", value: [true, "x", 1.5] },
    { action: "upsert", key: "who", from_attribute: "user", default_value: "nobody" },
    { action: "upsert", key: "tenant", from_context: "metadata.tenant" },
  ),
  actions("delete", { action: "delete", key: "path", pattern: "^(user|tab)" }),
  actions("hash", ...[7, 1.5, true].map((value, i) => ({ action: "insert", key: `v${i}`, value })), {
    action: "hash",
    key: "user",
    pattern: "^(v|user)",
  }),
  actions("extract", { action: "extract", key: "path", pattern: "^/(?P<version>v\\d)/(?P<env>\\w+)(?P<rest>/.*)?" }),
  actions(
    "convert",
    { action: "insert", key: "ratio", value: "0.25" },
    { action: "insert", key: "port", value: 8125 },
    { action: "convert", key: "code", converted_type: "int" },
    { action: "convert", key: "env", converted_type: "int" },
    { action: "convert", key: "ratio", converted_type: "double" },
    { action: "convert", key: "port", converted_type: "string" },
  ),
  through(
    "attributes: include and exclude",
    {
      attributes: {
        include: { match_type: "regexp", metric_names: ["^api", "time"] },
        exclude: { match_type: "strict", metric_names: ["api.depth"] },
        actions: [{ action: "insert", key: "seen", value: true }],
      },
    },
    6,
  ),
  {
    name: "attributes: from_context",
    statsd: { enable_ip_only_aggregation: true },
    processors: {
      attributes: { actions: [{ action: "insert", key: "sender", from_context: "client.address" }] },
      resource: { attributes: [{ action: "delete", key: "client.address" }] },
    },
    lines: ["127.0.0.1", "127.0.0.2"].map((from) => ({ from, line: "a:1|c" })),
    count: 2,
  },
  through(
    "resource",
    {
      resource: {
        attributes: [
          { action: "upsert", key: "service.name", value: "shop" },
          { action: "insert", key: "job", from_attribute: "service.name" },
          { action: "hash", key: "job" },
        ],
      },
    },
    6,
  ),
];

const filterCases = [
  filter({ metrics: { include: { match_type: "strict", metric_names: ["api.hits", "db"] } } }, 2),
  filter({ metrics: { exclude: { match_type: "regexp", metric_names: ["hits", "^time"] } } }, 4),
  filter({ metrics: { include: { match_type: "regexp", resource_attributes: [{ key: "region", value: "^us" }] } } }, 0),
  filter(
    { metrics: { exclude: { match_type: "strict", metric_names: ["jobs"], resource_attributes: [{ key: "none" }] } } },
    5,
  ),
  filter({ metrics: { metric: ['name == "jobs"', 'IsMatch(name, "^api\\\\.d")'] } }, 4),
  filter({ metrics: { metric: ["type == METRIC_DATA_TYPE_SUM", "type == METRIC_DATA_TYPE_SUMMARY"] } }, 2),
  filter(
    { metrics: { metric: ["type == METRIC_DATA_TYPE_EXPONENTIAL_HISTOGRAM or type == METRIC_DATA_TYPE_GAUGE"] } },
    4,
  ),
  filter({ metrics: { metric: ['HasAttrKeyOnDatapoint("path")', 'HasAttrOnDatapoint("table", "users")'] } }, 4),
  filter({ metrics: { metric: ["is_monotonic == false", 'unit != "" or description != ""'] } }, 3),
  filter({ metrics: { metric: ["aggregation_temporality == AGGREGATION_TEMPORALITY_DELTA"] } }, 2),
  filter({ metrics: { resource: ['attributes["region"] == "eu-1"'] } }, 0),
  filter({ metrics: { datapoint: ['attributes["env"] != nil and not (attributes["env"] == "dev")'] } }, 4),
  filter({ metrics: { datapoint: ['attributes["env"] != "prod" and resource.attributes["region"] < "f"'] } }, 2),
  filter({ error_mode: "propagate", metrics: { datapoint: ["value_int > 3", "value_double == 2.5"] } }, 4),
  filter({ metrics: { datapoint: ["value_double == 0.0"] } }, 3),
  filter({ metrics: { datapoint: ["count == 1 and sum > 10"] } }, 5),
  filter({ metric_conditions: ['metric.name == "jobs"', 'IsMatch(datapoint.attributes["code"], "^5")'] }, 4),
  filter({ metric_conditions: ['datapoint.attributes["code"] == 200 or datapoint.value_int == 1'] }, 5),
  filter({ metric_conditions: ['IsMatch(scope.name, "statsd") and metric.type != METRIC_DATA_TYPE_SUM'] }, 3),
  filter({ metric_conditions: [{ context: "datapoint", conditions: ['attributes["user"] == "ann"'] }] }, 5),
];

const transformCases = [
  transform("update", 6, { include: "jobs", action: "update", new_name: "work" }),
  transform("update with groups", 6, {
    include: "^(?P<area>api|db)\\.(.*)",
    match_type: "regexp",
    action: "update",
    new_name: "$${2}_of_$$area.$$2x",
  }),
  transform("update of the points whose labels match", 6, {
    include: "api.hits",
    experimental_match_labels: { env: "dev", path: "" },
    action: "update",
    new_name: "dev.hits",
    operations: [{ action: "add_label", new_label: "team", new_value: "web" }],
  }),
  transform("insert", 8, {
    include: "^api",
    match_type: "regexp",
    experimental_match_labels: { env: "^p" },
    action: "insert",
    new_name: "copy.$$0",
    operations: [scale(10)],
  }),
  transform("combine", 6, {
    include: "^(?P<area>api)\\.(hits)$",
    match_type: "regexp",
    action: "combine",
    new_name: "hits",
    aggregation_type: "sum",
    submatch_case: "upper",
  }),
  transform(
    "group",
    6,
    { include: "^db", match_type: "regexp", action: "group", group_resource_labels: { tier: "storage" } },
    { include: "db.time", action: "update", new_name: "unreached" },
  ),
  operate(".", 6, { action: "add_label", new_label: "env", new_value: "none" }),
  operate(".", 6, {
    action: "update_label",
    label: "env",
    new_label: "stage",
    value_actions: [{ value: "prod", new_value: "live" }],
  }),
  operate(".", 4, { action: "delete_label_value", label: "env", label_value: "prod" }),
  operate(".", 6, { action: "toggle_scalar_data_type" }),
  operate("api|time", 6, scale(0.3)),
  operate("api|time", 6, { action: "aggregate_labels", label_set: ["env"], aggregation_type: "sum" }),
  operate("api", 6, {
    action: "aggregate_label_values",
    label: "code",
    aggregated_values: ["500", "503"],
    new_value: "5xx",
    aggregation_type: "max",
  }),
  {
    name: "metrics_transform: scaling histograms",
    statsd: observe("histogram", {
      histogram: { explicit_buckets: [{ matcher_pattern: "^fixed", buckets: [10, 100] }] },
    }),
    processors: {
      metrics_transform: {
        transforms: [{ include: "time", match_type: "regexp", action: "update", operations: [scale(0.001)] }],
      },
    },
    lines: [...timings("fixed.time", 5, 50, 500), ...timings("free.time", 3, 70, 900, -2, 0)],
    count: 2,
  },
];

const ROUNDS = [["a:3|c", "g:1|g", ...timings("t", 3, 40)], ["b:1|c"], ["a:4|c", "g:2|g", ...timings("t", 500, 0)]];

export const processorCases = [
  through("batch", { batch: {} }, 6),
  through("batch: splitting", { batch: { send_batch_size: 2, send_batch_max_size: 2, timeout: "50ms" } }, 6),
  through("batch: flushing at shutdown", { batch: { timeout: "1h" } }, 6),
  through("memory_limiter", { memory_limiter: { check_interval: "1s", limit_mib: 4000, spike_limit_mib: 500 } }, 6),
  ...attributeCases,
  ...filterCases,
  ...transformCases,
  {
    name: "deltatocumulative",
    statsd: observe("histogram"),
    processors: { deltatocumulative: {} },
    rounds: ROUNDS,
    count: 7,
  },
  {
    name: "delta_to_cumulative: explicit buckets",
    statsd: { ...observe("histogram", explicit(10, 100)), is_monotonic_counter: true },
    processors: { delta_to_cumulative: { max_stale: "1h", max_streams: 100 } },
    rounds: ROUNDS,
    count: 7,
  },
  {
    name: "deltatocumulative: summaries",
    statsd: observe("summary"),
    processors: { deltatocumulative: {} },
    rounds: ROUNDS,
    count: 7,
  },
];
