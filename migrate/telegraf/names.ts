/** The statements that turn `measurement:field:`, with a timer's statistic after it, into the name an output gave. */
import { commented } from "../shared/draft.ts";
import { quote } from "../shared/parts.ts";
import { literal } from "../shared/references.ts";

/** How an output makes one name of a measurement and a field. */
export interface Naming {
  readonly joiner: string;
  /** Whether the default field, `value`, is part of the name. */
  readonly keepsValue: boolean;
  readonly prefix?: string;
  /** A pattern of the characters that the output writes as hyphens. */
  readonly toHyphens?: string;
}

/** The input's settings that shape a measurement. */
export interface Measurements {
  readonly separator: string;
  readonly convertsNames: boolean;
  readonly sanitises: boolean;
  readonly prefix: string;
  readonly suffix: string;
  readonly hasFields: boolean;
  /** Whether a timer's count and sum are totals since the start. */
  readonly totalsTimers: boolean;
  /** Whether a percentile has a decimal point, which is no separator. */
  readonly hasFractions: boolean;
}

function replace(pattern: string, replacement: string): string {
  return `replace_pattern(metric.name, ${quote(literal(pattern))}, ${quote(replacement)})`;
}

function whereIs(statistic: string): string {
  return `where IsMatch(metric.name, ${quote(`:[.]${statistic}$`)})`;
}

/** A capture in a replacement, as the config loader must see it. */
const FIRST = literal("${1}");

export function nameStatements(input: Measurements, naming: Naming): unknown[] {
  const { joiner, keepsValue, prefix = "", toHyphens } = naming;
  const { separator, convertsNames, sanitises, suffix, hasFields, hasFractions } = input;
  const start = prefix + input.prefix;
  return [
    input.totalsTimers
      ? commented("A timer's sum adds up, as its count does.", `convert_gauge_to_sum("delta", true) ${whereIs("sum")}`)
      : commented("A timer's count is that of one interval.", `convert_sum_to_gauge() ${whereIs("count")}`),
    commented("A timer's statistics get Telegraf's names.", replace(":[.]avg$", ":mean")),
    replace(":[.]min$", ":lower"),
    replace(":[.]max$", ":upper"),
    replace("([0-9])percentile$", `${FIRST}_percentile`),
    replace(":[.]", ":"),
    ...(sanitises ? [replace("\\s+", "_"), replace("/", "-"), replace("[^-a-zA-Z0-9_.;=:]", "")] : []),
    separator === "." && !convertsNames
      ? undefined
      : commented("The metric_separator.", replace("[.]", separator === "." ? "_" : separator)),
    hasFractions ? replace(":([0-9]+)[^0-9:]+([0-9]+_percentile)$", literal(":${1}.${2}")) : undefined,
    convertsNames ? replace("-", "__") : undefined,
    toHyphens && replace(toHyphens, "-"),
    start || suffix ? replace("^([^:]*):", `${start}${FIRST}${suffix}:`) : undefined,
    hasFields ? replace(":value:", "::") : undefined,
    commented("The measurement and the field are joined.", replace("::$", keepsValue ? `${joiner}value` : "")),
    replace("::", joiner),
    ...(hasFields ? [replace(":$", ""), replace(":(.*):", `${joiner}${FIRST}_`), replace(":", joiner)] : []),
  ];
}
