/** Reads Telegraf's TOML, leaving the variables that Telegraf would fill in as references. */
import { parse, TomlError } from "smol-toml";
import { isMapping, mapValues } from "../../config/tree.ts";
import { reference } from "../shared/references.ts";
import { syntaxError } from "../shared/syntax.ts";

/** Telegraf fills in variables before it parses, so a value may be one without quotes. */
const UNQUOTED_VARIABLE = /^([ \t]*[\w"-]+[ \t]*=[ \t]*)(\$\{[^}"\n]*\}|\$\w+)(?=[ \t]*(?:#.*)?$)/gm;

export function readTelegrafFile(text: string, name: string): unknown {
  try {
    return withVariables(parse(text.replace(UNQUOTED_VARIABLE, '$1"$2"'), { integersAsBigInt: "asNeeded" }));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which can hold secrets.
    const reason = error.message.split("\n")[0].replace("Invalid TOML document: ", "");
    throw syntaxError({ name, text }, "TOML", error.line, error.column, reason);
  }
}

/** `$NAME`, `${NAME:?message}` and a secret store's `@{store:name}` all become references to a variable. */
function withVariables(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withVariables);
  if (isMapping(value)) return mapValues(value, withVariables);
  if (typeof value !== "string") return value;
  return value
    .replace(/^\$([a-z_]\w*)$/, (_, name) => reference(name))
    .replace(/(?<![\w$])\$([A-Z_][A-Z\d_]*)\b/g, (_, name) => reference(name))
    .replace(/\$\{(\w+):?\?[^}]*\}/g, (_, name) => reference(name))
    .replace(/@\{(\w+):(\w+)\}/g, (_, store, key) => reference(`${store}_${key}`.toUpperCase()));
}
