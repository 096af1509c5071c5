import * as z from "zod";
import { type ParsedCondition, type ParsedStatement, parseCondition, parseStatement } from "../ottl/parser.ts";
import { checkOttl, type ErrorMode, errorMode, ottlContext } from "../ottl/settings.ts";
import { Uses } from "../ottl/subject.ts";
import { addIssue, otherSignal, type Path } from "../shared/schema.ts";
import type { Edit } from "./edit.ts";
import { PATH_EDITORS } from "./editors.ts";
import { METRIC_EDITORS } from "./metric-editors.ts";

const EDITORS = new Map(Object.entries({ ...PATH_EDITORS, ...METRIC_EDITORS }));

const group = z.strictObject({
  context: ottlContext,
  conditions: z.array(z.string()).default([]).describe("OTTL conditions. The statements run where any one is true."),
  statements: z.array(z.string()).default([]).describe("OTTL statements, in order."),
  error_mode: errorMode,
  shared_cache: z
    .literal(
      false,
      "is not supported: each point has a cache of its own, so put the statements that share it in one group",
    )
    .optional()
    .describe("Only `false` is supported."),
});

const shape = z.strictObject({
  error_mode: errorMode,
  metric_statements: z
    .array(z.union([z.string(), group]))
    .default([])
    .describe("OTTL statements whose paths name their context, or groups of statements. They run in order."),
  trace_statements: otherSignal,
  log_statements: otherSignal,
  profile_statements: otherSignal,
  flatten: otherSignal,
  flatten_data: otherSignal,
});

export type Config = z.output<typeof shape>;

export interface Statement extends ParsedStatement<Edit> {
  readonly text: string;
  /** Its place in the group. */
  readonly index: number;
}

export interface Group {
  readonly conditions: readonly (ParsedCondition & { readonly text: string })[];
  readonly statements: readonly Statement[];
  readonly errorMode: ErrorMode | undefined;
}

interface WrittenGroup extends z.output<typeof group> {
  pathOf(list: "conditions" | "statements", index: number): Path;
}

/** As in the Collector, the statements that are in no group make one together, which comes last. */
function writtenGroups({ metric_statements: items }: Config): WrittenGroup[] {
  const groups = items.flatMap((item, i): WrittenGroup[] =>
    typeof item === "string" ? [] : [{ ...item, pathOf: (list, index) => ["metric_statements", i, list, index] }],
  );
  const places = items.flatMap((item, i) => (typeof item === "string" ? [i] : []));
  const statements = places.map((i) => items[i] as string);
  return [...groups, { conditions: [], statements, pathOf: (_, index) => ["metric_statements", places[index]] }];
}

/** For a config that the schema has passed. */
export function parseGroups(config: Config): Group[] {
  return writtenGroups(config)
    .filter(({ statements }) => statements.length > 0)
    .map(({ context, conditions, statements, error_mode }) => ({
      conditions: conditions.map((text) => ({ text, ...parseCondition(text, context) })),
      statements: statements.map((text, index) => ({ text, index, ...parseStatement(text, context, EDITORS) })),
      errorMode: error_mode ?? config.error_mode,
    }));
}

function checkGroup({ context, conditions, statements, pathOf }: WrittenGroup, refinement: z.RefinementCtx): void {
  const guards = conditions.map((text, i) =>
    checkOttl(refinement, pathOf("conditions", i), `condition \`${text}\``, () => parseCondition(text, context)),
  );
  const parsed = statements.map((text, i) =>
    checkOttl(refinement, pathOf("statements", i), `statement \`${text}\``, () =>
      parseStatement(text, context, EDITORS),
    ),
  );
  const usesPoints = [...guards, ...parsed].some((item) =>
    item?.paths.some(({ name }) => name.startsWith("datapoint.")),
  );
  const isForMetrics = context ? context === "metric" : !usesPoints;
  const usesCache = (items: typeof parsed): boolean =>
    items.some((item) => item?.paths.some(({ uses }) => uses & Uses.cache));
  for (const [i, statement] of parsed.entries()) {
    if (!statement || statement.edit.target) continue;
    const refuse = (why: string): void => addIssue(refinement, pathOf("statements", i), `\`${statements[i]}\` ${why}`);
    if (!isForMetrics) refuse("works on whole metrics; put it in a group of its own with context: metric");
    if (statement.edit.aggregation && usesCache(parsed.slice(0, i)) && usesCache(parsed.slice(i + 1))) {
      refuse("empties the cache, which later statements use; move it to the end of its group");
    }
  }
}

export const schema = shape.superRefine((config, refinement) => {
  const firstPlain = config.metric_statements.findIndex((item) => typeof item === "string");
  if (firstPlain >= 0 && config.metric_statements.slice(firstPlain).some((item) => typeof item !== "string")) {
    const advice = "a statement cannot stand before a group; put it in a group too, under `- statements:`";
    addIssue(refinement, ["metric_statements", firstPlain], advice);
  }
  for (const written of writtenGroups(config)) checkGroup(written, refinement);
});
