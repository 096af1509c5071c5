/** The `transform` processor and the OTTL that it shares with `filter`. `$$` is how a config writes `$`. */
import { through } from "./processor-cases.ts";
import { explicit, observe, timings } from "./receiver-cases.ts";

const region = { attributes: [{ action: "insert", key: "region", value: "eu-1" }] };
const config = (context, ...statements) => ({ metric_statements: [{ context, statements }] });
const transform = (name, settings, count = 6, more = {}) =>
  through(`transform: ${name}`, { resource: region, transform: settings }, count, more);
const onPoints = (name, ...statements) => transform(name, config("datapoint", ...statements));
const onMetrics = (name, count, ...statements) => transform(name, config("metric", ...statements), count);
/** Each expression goes into an attribute of its own, where it has a value and does not fail. */
const values = (name, ...expressions) =>
  onPoints(name, ...expressions.map((text, i) => `set(attributes["v${i}"], ${text}) where ${text} != nil`));

const WORDS = ["HTTPServer2xx.rate", " a-b c_d ", "fooBARBaz9", "ID", "x1Y2z", "a$$b/cD", "é.Éa", "A_B", "aB"];

export const transformCases = [
  values(
    "text",
    'Concat([metric.name, attributes["env"], 1, 2.5, true], "|")',
    'Split(attributes["path"], "/")',
    'Split(metric.name, ".")[1]',
    'Split(metric.name, "")[0]',
    "Substring(metric.name, 2, 5)",
    'Substring("aébc", 2, 2, true)',
    'ExtractPatterns(metric.name, "^(?P<area>\\\\w+)\\\\.(?P<rest>h)?")["area"]',
    'HasPrefix(attributes["env"], "pr")',
    'HasSuffix(metric.name, "s")',
    'IsMatch(attributes["code"], "^2")',
    'Len("né") + Len(metric.name)',
    'String({"b": [1, "x"], "a": 0.5})',
    'Trim("  a b ")',
    'Trim("xyaxy", "yx")',
    'TrimPrefix(metric.name, "api.")',
    'TrimSuffix(metric.name, "s")',
    "ToUpperCase(metric.name)",
    "SHA256(metric.name)",
    "SHA1(metric.name)",
    "MD5(metric.name)",
    'ContainsValue(["prod", "stage"], attributes["env"])',
  ),
  values(
    "cases",
    ...["lower", "upper", "snake", "camel"].flatMap((to) => WORDS.map((word) => `ConvertCase("${word}", "${to}")`)),
  ),
  values(
    "numbers",
    'Int(attributes["code"]) / 30',
    'Int(attributes["env"])',
    "Int(-2.7)",
    "Int(true)",
    'Double(attributes["code"]) / 160',
    'Double("1e-2")',
    "String(value_double)",
    "-(1 + 2) * 3 - value_int",
    "7 / 2.0",
    "1 / (value_int - 3)",
    "count",
    "metric.type",
    "metric.aggregation_temporality",
    "metric.is_monotonic",
    'IsString(attributes["code"])',
    "IsInt(value_int)",
    "IsDouble(value_double)",
    "IsMap(attributes)",
  ),
  onPoints("delete_key", 'delete_key(attributes, "user")', 'delete_matching_keys(attributes, "^(pa|ta)")'),
  onPoints("keep_keys", 'keep_keys(attributes, ["env", "code", "table"])', 'keep_matching_keys(attributes, "e$$")'),
  onPoints("limit", 'limit(attributes, 2, ["user"])'),
  onPoints("truncate_all", 'set(attributes["x"], "aéé")', "truncate_all(attributes, 4)"),
  onPoints("a truncation marker", 'truncate_all(attributes, 4, truncation_marker = "..")'),
  onPoints(
    "merge_maps",
    'merge_maps(attributes, {"env": "none", "n": 2}, "insert")',
    'merge_maps(attributes, {"code": 1, "m": 2}, "update")',
    'merge_maps(attributes, ExtractPatterns(attributes["path"], "^/(?P<env>v\\\\d)(?P<no>x)?"), "upsert")',
    'merge_maps(attributes, resource.attributes, "upsert")',
  ),
  onPoints(
    "replace_pattern",
    'replace_pattern(attributes["path"], "^/(?P<v>v\\\\d)/(\\\\w+)", "$${2}_$$v.$$1_x")',
    'replace_pattern(attributes["code"], "0*", "-")',
    'replace_pattern(attributes["user"], "^(.)", "$$1", SHA256, "id=%s;")',
    'replace_pattern(metric.name, "^api\\\\.", "http_")',
  ),
  onPoints(
    "replace_all_patterns",
    'replace_all_patterns(attributes, "key", "^(e|c)", "my.$$1")',
    'replace_all_patterns(attributes, "value", "[aeiou]", "")',
  ),
  onPoints(
    "globs",
    'replace_match(attributes["path"], "/v?/*", "versioned")',
    'replace_match(attributes["code"], "[!2]*", "error")',
    'replace_all_matches(attributes, "{ann,use*}", "x")',
  ),
  onPoints(
    "names from tags, and the cache",
    'set(cache["parts"], Split(attributes["path"], "/"))',
    'set(metric.name, Concat([metric.name, cache["parts"][1]], ".")) where cache["parts"] != nil',
    'set(attributes[attributes["env"]], true)',
  ),
  onPoints(
    "values",
    "set(value_int, value_int * 10) where metric.type == METRIC_DATA_TYPE_SUM and value_int > 3",
    "set(value_double, Double(value_int) / 2) where value_int == 1",
    'set(value_double, value_double + 1) where metric.name == "api.depth"',
    'set(value_int, 0.5) where metric.name == "api.hits"',
  ),
  onMetrics(
    "extracting from a histogram",
    8,
    ...["count", "sum"].map((total) => `extract_${total}_metric(true) where name == "db.time"`),
  ),
  onMetrics(
    "what is extracted meets the statements",
    7,
    'set(unit, "rows") where HasSuffix(name, ".n")',
    'extract_count_metric(false, ".n") where type == METRIC_DATA_TYPE_EXPONENTIAL_HISTOGRAM',
    'set(description, "seen")',
  ),
  onMetrics("copy_metric", 7, 'copy_metric(name = "tasks", unit = "1") where name == "jobs"'),
  onMetrics("convert_sum_to_gauge", 6, 'convert_sum_to_gauge() where name == "api.hits"'),
  // The Collector stamps a gauge at its arrival, which the comparison allows only for gauges, so it is converted back.
  onMetrics(
    "convert_gauge_to_sum",
    6,
    'convert_gauge_to_sum("cumulative", true)',
    'set(description, Concat([type, aggregation_temporality, is_monotonic], " "))',
    'convert_sum_to_gauge() where name == "api.depth"',
  ),
  onMetrics(
    "temporality",
    6,
    ...["is_monotonic, true", "aggregation_temporality, AGGREGATION_TEMPORALITY_CUMULATIVE"].map(
      (to) => `set(${to}) where name == "jobs"`,
    ),
  ),
  onMetrics("scale_metric", 6, 'scale_metric(0.5, "half") where IsMatch(name, "^(api|db)")'),
  transform("scaling explicit buckets", config("metric", 'scale_metric(0.5) where name == "t"'), 1, {
    statsd: observe("histogram", explicit(10, 100)),
    lines: timings("t", 5, 50, 500),
  }),
  onMetrics("aggregating what stays apart", 6, 'aggregate_on_attributes("max", ["env"]) where HasPrefix(name, "api")'),
  onMetrics(
    "aggregating values",
    6,
    'aggregate_on_attribute_value("sum", "env", ["dev"], "other") where name == "api.hits"',
  ),
  transform("resource and scope", {
    metric_statements: [
      { context: "Resource", statements: ['set(attributes["zone"], Concat([attributes["region"], "a"], ""))'] },
      { context: "scope", statements: ['set(name, resource.attributes["zone"])'] },
    ],
  }),
  transform("inferred contexts", {
    metric_statements: ['set(metric.unit, "1")', 'set(datapoint.attributes["r"], resource.attributes["region"])'],
  }),
  transform("conditions", {
    error_mode: "silent",
    metric_statements: [
      {
        conditions: ['metric.name == "jobs"', 'Len(datapoint.attributes["env"]) == 3'],
        statements: ['set(metric.unit, "x")'],
      },
      { context: "metric", conditions: ['HasAttrOnDatapoint("env", "prod")'], statements: ['set(description, "p")'] },
    ],
  }),
  through(
    "filter: converters",
    {
      filter: {
        metric_conditions: ['Int(datapoint.attributes["code"]) / 100 == 5', 'Len(Split(metric.name, ".")[1]) == 5'],
      },
    },
    4,
  ),
];

export const transformDifferences = [
  {
    name: "Aggregating on attributes",
    processors: { transform: config("metric", 'aggregate_on_attributes("sum", [])') },
    lines: ["a:1|c|#host:x", "a:2|c|#host:y"],
    collector: ["a sum int 1", "a sum int 2"],
    ours: ["a sum int 3"],
  },
  {
    name: "Extracting from summaries",
    statsd: observe("summary", { summary: { percentiles: [50] } }),
    processors: { transform: config("metric", 'extract_count_metric(false) where name == "t"') },
    lines: timings("t", 2),
    ignoring: / summary /,
    collector: ["t_count unit=1 cumulative sum int 1"],
    ours: ["t_count unit=1 sum int 1"],
  },
  {
    name: "Propagated errors",
    processors: {
      transform: {
        ...config("datapoint", 'set(metric.unit, "") where Int(attributes["n"]) > 1'),
        error_mode: "propagate",
      },
    },
    lines: ["a:1|c|#n:x", "b:1|c"],
    collector: [],
    ours: ["b sum int 1"],
  },
  {
    name: "Setting nil",
    processors: { transform: config("datapoint", 'set(attributes["k"], nil)') },
    lines: ["a:1|c|#k:v"],
    collector: ["a{k=(null)} sum int 1"],
    ours: ["a sum int 1"],
  },
  {
    name: "Changing the resource from a point",
    processors: { transform: config("datapoint", 'set(resource.attributes["k"], "v") where metric.name == "a"') },
    lines: ["a:1|c", "b:1|c"],
    collector: ["[k=v] b sum int 1"],
    ours: ["b sum int 1"],
  },
];
