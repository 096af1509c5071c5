import type * as z from "zod";
import { check } from "./check.ts";
import type { ConformContext } from "./conform.ts";
import type { ConfigProblem } from "./error.ts";
import type { Path } from "./tree.ts";

/** What one load has found so far. Loading goes on after a problem, so that all are reported at once. */
export class Findings {
  readonly problems: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];
  readonly blankSecrets: ConfigProblem[] = [];
  /** The files that components name. */
  readonly files: string[] = [];
  readonly #around: ConformContext;

  constructor(around: ConformContext) {
    this.#around = around;
  }

  problem(path: Path, message: string): void {
    this.problems.push({ path, message });
  }

  warning(path: Path, message: string): void {
    this.warnings.push({ path, message });
  }

  /** An empty list with the same context, for a part whose findings are not reported as they are. */
  apart(): Findings {
    return new Findings(this.#around);
  }

  /** The schema's output, or undefined once the problems are recorded. */
  check<Output>(schema: z.core.$ZodType<Output>, value: unknown, path: Path): Output | undefined {
    const { output, ...found } = check(schema, value, { ...this.#around, path });
    // There may be more than a call can take as arguments.
    for (const list of ["problems", "warnings", "blankSecrets"] as const) {
      for (const item of found[list]) this[list].push(item);
    }
    return output;
  }
}
