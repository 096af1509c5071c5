/** The `transform` processor changes resources, scopes, metrics and points with OTTL statements. */
import type { ProcessorFactory } from "../../model/component.ts";
import type { Batch } from "../../model/metrics.ts";
import { readsPaths } from "../ottl/deletion.ts";
import { RESOURCE_ATTRIBUTES } from "../ottl/paths.ts";
import { Uses } from "../ottl/subject.ts";
import { type Deletion, inSequence, NEEDS_ALL, sometimes, UNAFFECTED } from "../shared/deletion.ts";
import { SENDER_KEYS } from "../shared/identity.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { type Config, type Group, parseGroups, type Statement, schema } from "./config.ts";
import { GroupRunner } from "./group.ts";
import { usesOfStatement } from "./program.ts";

/** Resources differ by their sender, so what changes only their other attributes or a scope keeps series apart. */
function canCollide({ conditions, statements }: Group): boolean {
  const uses = [...conditions.map(({ condition }) => condition.uses), ...statements.map(usesOfStatement)];
  if (uses.some((used) => used & ~(Uses.resource | Uses.scope | Uses.cache))) return true;
  return statements.some(
    ({ edit: { target } }) =>
      target?.name === RESOURCE_ATTRIBUTES && (target.key === undefined || SENDER_KEYS.includes(target.key)),
  );
}

function deletionOfStatement({ edit, paths, where }: Statement): Deletion {
  const own = edit.deletion ?? UNAFFECTED;
  const read = paths.filter((path) => !(edit.isEntryWise && path === edit.target && path.entry));
  return inSequence([readsPaths(read), where ? sometimes(own) : own]);
}

function deletionOfGroup({ conditions, statements }: Group): Deletion {
  const own = inSequence(statements.map(deletionOfStatement));
  return conditions.length === 0
    ? own
    : inSequence([readsPaths(conditions.flatMap(({ paths }) => paths)), sometimes(own)]);
}

/** Series are merged only after the last statement, so one that depends on their values rules out every deletion. */
function deletionOf(groups: readonly Group[]): Deletion {
  const statements = groups.flatMap((group) => group.statements);
  const paths = [...statements, ...groups.flatMap(({ conditions }) => conditions)].flatMap((item) => item.paths);
  if (paths.some(({ uses }) => uses & Uses.value)) return NEEDS_ALL;
  return inSequence([...statements.map(({ edit }) => edit.mergeOrder ?? UNAFFECTED), ...groups.map(deletionOfGroup)]);
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "transform",
  schema,
  create(config, context) {
    const groups = parseGroups(config);
    const runners = groups.map((group) => new GroupRunner(group, context));
    const rewrite = (batch: Batch): Batch => runners.reduce((result, runner) => runner.run(result), batch);
    return new Rewriter(context, groups.some(canCollide), rewrite, deletionOf(groups));
  },
};
