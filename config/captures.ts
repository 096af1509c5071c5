import type { Regex } from "./regex.ts";

/** The names of the groups from 1 on; undefined for a group without one. */
export function groupNames(regex: Regex): (string | undefined)[] {
  const named = Object.entries(regex.namedGroups());
  return Array.from({ length: regex.groupCount() }, (_, i) => named.find(([, index]) => index === i + 1)?.[0]);
}

/** The whole match, then the groups, with "" for one that took no part. Undefined without a match. */
export function captures(regex: Regex, text: string): string[] | undefined {
  const matcher = regex.matcher(text);
  if (!matcher.find()) return undefined;
  return Array.from({ length: regex.groupCount() + 1 }, (_, i) => matcher.group(i) ?? "");
}

/**
 * Fills in `$1`, `${1}`, `$name` and `${name}` as Go does: a name runs as far as it can, so `$1_total` is not
 * `${1}_total`, and an unknown one is empty.
 */
export function fillTemplate(
  template: string,
  groups: readonly string[],
  names: readonly (string | undefined)[] = [],
): string {
  return template.replace(/\$(?:\$|(\w+)|\{(\w+)\})/g, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return "$";
    if (/^(0|[1-9]\d*)$/.test(name)) return groups[Number(name)] ?? "";
    return names.includes(name) ? groups[names.indexOf(name) + 1] : "";
  });
}

export function expandTemplate(template: string, regex: Regex, text: string): string {
  return fillTemplate(template, captures(regex, text) ?? [], groupNames(regex));
}
