import type * as z from "zod";
import { check } from "./check.ts";
import type { ConformContext } from "./conform.ts";
import type { ConfigProblem } from "./error.ts";
import type { Path } from "./tree.ts";

/** What one load has found so far. Loading goes on after a problem, so that all are reported at once. */
export class Findings {
  readonly problems: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];
  /** The files that components name. */
  readonly files: string[] = [];
  readonly #around: ConformContext;

  constructor(around: ConformContext) {
    this.#around = around;
  }

  problem(path: Path, message: string): void {
    this.problems.push({ path, message });
  }

  /** The schema's output, or undefined once the problems are recorded. */
  check<Output>(schema: z.core.$ZodType<Output>, value: unknown, path: Path): Output | undefined {
    const { output, problems, warnings } = check(schema, value, { ...this.#around, path });
    this.problems.push(...problems);
    this.warnings.push(...warnings);
    return output;
  }
}
