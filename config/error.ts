export interface ConfigProblem {
  /** What is wrong and the likely fix. */
  readonly message: string;
  /** The key. In an error thrown by a factory's `create`, it starts within the component's own section. */
  readonly path?: readonly (string | number)[];
  /** `file:line:column`, where it is known. */
  readonly position?: string;
}

/** Something the operator can mend. It is shown as it is, without a stack trace. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
  readonly problems: readonly ConfigProblem[];

  constructor(problems: ConfigProblem | readonly ConfigProblem[]) {
    const list = "message" in problems ? [problems] : problems;
    super(list.map(describe).join("\n"));
    this.problems = list;
  }
}

function describe({ position, path, message }: ConfigProblem): string {
  return [position, path?.join("."), message].filter(Boolean).join(": ");
}
