/** Text as the config loader must see it, where `${...}` is a reference and `$$` is a dollar sign. */

const VARIABLE = String.raw`\$\{(?:env:)?([A-Za-z_]\w*)(?::?-([^{}$]*))?\}`;
const VARIABLE_OR_DOLLAR = new RegExp(`${VARIABLE}|\\$(?=[\${])`, "g");
const WHOLE_VARIABLE = new RegExp(`^${VARIABLE}$`);

/** For text that has no references, such as a rule's `${1}`. */
export function literal(text: string): string {
  return text.replace(/\$(?=[${])/g, "$$$$");
}

/** Keeps references to environment variables, in a form that the loader reads, and makes all else literal. */
export function withReferences(text: string): string {
  return text.replace(VARIABLE_OR_DOLLAR, (match, name?: string, fallback?: string) => {
    if (name === undefined) return "$$";
    return fallback === undefined ? match : reference(name, fallback);
  });
}

export function reference(name: string, fallback?: string | number): string {
  return fallback === undefined ? `\${env:${name}}` : `\${env:${name}:-${fallback}}`;
}

/** The parts of a value that is one whole reference. */
export function readReference(value: unknown): { name: string; fallback?: string } | undefined {
  const match = typeof value === "string" ? WHOLE_VARIABLE.exec(value) : null;
  return match === null ? undefined : { name: match[1], fallback: match[2] };
}

/** Whether loading this config's text could read a file or fetch a URL, directly or through a variable's value. */
export function refersToOtherSources(text: string): boolean {
  const withValues = text.replaceAll("$$", "").replace(new RegExp(VARIABLE, "g"), (_, name) => process.env[name] ?? "");
  return withValues.includes("${");
}

/** The variables that a config's text needs, because their references have no default. */
export function requiredVariables(text: string): string[] {
  const references = [...text.replaceAll("$$", "").matchAll(new RegExp(VARIABLE, "g"))];
  return [...new Set(references.filter(([, , fallback]) => fallback === undefined).map(([, name]) => name))];
}
