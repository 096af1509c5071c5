/** Validates a plain value against a schema, and says in plain words what is wrong. */
import * as z from "zod";
import { type ConformContext, Conformer, mismatchScore } from "./conform.ts";
import type { ConfigProblem } from "./error.ts";
import { MAX_PROBLEMS_FOUND } from "./limits.ts";
import { coreOf, type Schema, usableKeys } from "./schema.ts";
import { plainWords } from "./schema-errors.ts";
import { suggest } from "./suggest.ts";
import { type Path, pathKey } from "./tree.ts";

export interface Checked<Output> {
  /** Undefined if there are problems. */
  readonly output: Output | undefined;
  /** These have a path and no position. */
  readonly problems: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
  readonly blankSecrets: readonly ConfigProblem[];
}

type Blocks = ReadonlyMap<string, Schema>;

/** A null value, the whole one included, keeps the defaults. */
export function check<Output>(
  schema: z.core.$ZodType<Output>,
  value: unknown,
  around: ConformContext = {},
): Checked<Output> {
  const path = around.path ?? [];
  const conformer = new Conformer(around);
  const input = conformer.conform(schema, value ?? {}, path);
  // Compiling a parser costs more than the single run that it would speed up.
  const result = z.safeParse(schema, input ?? {}, { error: plainWords, jitless: true });
  const problems: ConfigProblem[] = [];
  for (const issue of result.error?.issues ?? []) {
    if (problems.length >= MAX_PROBLEMS_FOUND) break;
    problems.push(
      ...explain(issue, path, conformer.blocks)
        .slice(0, MAX_PROBLEMS_FOUND)
        .map((problem) => withOrigin(problem, around)),
    );
  }
  problems.push(...conformer.problems.slice(0, MAX_PROBLEMS_FOUND));
  const { warnings, blankSecrets } = conformer;
  return { output: problems.length === 0 ? result.data : undefined, problems, warnings, blankSecrets };
}

function explain(issue: z.core.$ZodIssue, base: Path, blocks: Blocks): ConfigProblem[] {
  const path = [...base, ...(issue.path as Path)];
  if (issue.code === "unrecognized_keys") {
    return issue.keys
      .slice(0, MAX_PROBLEMS_FOUND)
      .map((key) => ({ path: [...path, key], message: `unknown key; ${placeKey(key, path, blocks)}` }));
  }
  if (issue.code === "invalid_key") return issue.issues.map(({ message }) => ({ path, message: `the key ${message}` }));
  if (issue.code === "invalid_union") {
    const [best] = issue.errors
      .filter((issues) => !issues.some(isWrongKind))
      .sort((a, b) => mismatchScore(a) - mismatchScore(b));
    if (best !== undefined) return best.flatMap((inner) => explain(inner, path, blocks));
  }
  return [{ path, message: issue.message }];
}

function isWrongKind(issue: z.core.$ZodIssue): boolean {
  return issue.code === "invalid_type" && issue.path.length === 0;
}

/** An unknown key is a slip of spelling, or a good key at the wrong indentation. */
function placeKey(key: string, path: Path, blocks: Blocks): string {
  if (/[:=]/.test(key)) return 'write "key: value", with a space after the colon';
  const block = blocks.get(pathKey(path));
  const def = block === undefined ? undefined : coreOf(block);
  if (block === undefined || def?.type !== "object") return "remove it";
  const child = Object.keys(def.shape).find((name) => usableKeys(def.shape[name]).includes(key));
  if (child !== undefined) return `it belongs under "${child}"`;
  const parent = blocks.get(pathKey(path.slice(0, -1)));
  if (parent !== undefined && usableKeys(parent).includes(key))
    return `it belongs beside "${path.at(-1)}"; indent it less`;
  return suggest(key, usableKeys(block), "the keys here are");
}

function withOrigin(problem: ConfigProblem, { origins }: ConformContext): ConfigProblem {
  const origin = origins?.get(pathKey(problem.path ?? []));
  if (origin === undefined) return problem;
  const note = origin.text === "" ? `${origin.name} is unset or empty` : `the value comes from ${origin.name}`;
  return { ...problem, message: `${problem.message} (${note})` };
}
