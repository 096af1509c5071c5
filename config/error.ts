import { MAX_PROBLEMS_FOUND, MAX_PROBLEMS_SHOWN } from "./limits.ts";

export interface ConfigProblem {
  /** What is wrong and the likely fix. */
  readonly message: string;
  /** The key. In an error thrown by a factory's `create`, it starts within the component's own section. */
  readonly path?: readonly (string | number)[];
  /** `file:line:column`, where it is known. */
  readonly position?: string;
  /** Further lines, shown indented below the message. */
  readonly notes?: readonly string[];
}

/** Something the operator can mend. It is shown as it is, without a stack trace. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
  readonly problems: readonly ConfigProblem[];

  constructor(problems: ConfigProblem | readonly ConfigProblem[]) {
    const list = "message" in problems ? [problems] : problems;
    const lines = list.slice(0, MAX_PROBLEMS_SHOWN).map(describeProblem);
    const bound = list.length >= MAX_PROBLEMS_FOUND ? "at least " : "";
    if (list.length > lines.length) lines.push(`and ${bound}${list.length - lines.length} more, which are not shown`);
    super(lines.join("\n"));
    this.problems = list;
  }
}

/** One line, `file:line:column: key: message`, and then the notes. */
export function describeProblem({ position, path, message, notes = [] }: ConfigProblem): string {
  const line = [position, path?.map(showKey).join("."), message].filter(Boolean).join(": ");
  return [line, ...notes]
    .map((text) =>
      text.replace(/[\p{Cc}\p{Cf}\u00a0]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`),
    )
    .join("\n  ");
}

/** A slip such as `password:hunter2` or `token=abc` makes the value part of the key, and the value may be secret. */
function showKey(key: string | number): string {
  return String(key)
    .replace(/([:=]).+/s, "$1...")
    .replace(/^(.{200}).+/su, "$1...");
}
