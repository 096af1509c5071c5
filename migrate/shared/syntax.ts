import { ConfigError } from "../../config/error.ts";
import type { Source } from "../converter.ts";

const CHECK_MARKS = "check the commas, quotes and brackets, and fill in a template's placeholders";

/** A parser's own message can quote the text, and the text can hold secrets. Lines and columns count from 1. */
export function syntaxError(
  { name, text }: Pick<Source, "name" | "text">,
  language: string,
  line: number,
  column: number,
  reason = CHECK_MARKS,
): ConfigError {
  const message = `invalid ${language}: ${pasteMark(text.split("\n")[line - 1] ?? "") ?? reason}`;
  return new ConfigError({ position: `${name}:${line}:${column}`, message });
}

/** Text that was pasted from a page trips a parser in ways that hide the cause. */
function pasteMark(line: string): string | undefined {
  if (line.startsWith("```")) return "this line is a Markdown fence; remove it";
  return line.includes("\u00a0") ? "this line has a no-break space; type an ordinary one" : undefined;
}
