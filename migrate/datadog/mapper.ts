/** Turns `dogstatsd_mapper_profiles` into the receiver's rules. */
import type { Mapping } from "../../config/tree.ts";
import { commented, unlessEmpty } from "../shared/draft.ts";
import { escapeRegex } from "../shared/parts.ts";
import { literal } from "../shared/references.ts";
import type { Setting } from "../shared/setting.ts";

/**
 * The Datadog Agent tries only the first profile whose prefix a name has, and its mappings in order. The receiver
 * tries every glob before any regex, so globs are written only when no rule needs a regex.
 */
export function mapperRules(list: Setting): unknown[] {
  const profiles = list.items().map((setting) => {
    const prefix = setting.at("prefix").raw() ?? setting.fail("needs a prefix");
    return { setting, prefix: prefix === "*" ? "" : prefix, mappings: setting.at("mappings").items() };
  });
  const hidesLater = profiles.map(({ prefix }, index) =>
    profiles.slice(index + 1).some((later) => later.prefix.startsWith(prefix) || prefix.startsWith(later.prefix)),
  );
  const asGlobs = !hidesLater.includes(true) && !profiles.some(({ mappings }) => mappings.some(isRegex));
  return profiles.flatMap(({ setting, prefix, mappings }, index) => {
    const rules: unknown[] = mappings.flatMap((mapping) => (canMatch(mapping, prefix) ? rule(mapping, asGlobs) : []));
    if (rules.length > 0) rules[0] = commented(`The profile ${setting.at("name").raw() ?? index + 1}.`, rules[0]);
    if (hidesLater[index]) {
      const stop = { match: literal(`^${escapeRegex(prefix)}`), match_type: "regex" };
      rules.push(commented("Other names with this profile's prefix stay as they are.", stop));
    }
    setting.carried("mappings");
    return rules;
  });
}

function isRegex(mapping: Setting): boolean {
  const type = mapping.at("match_type");
  if (![undefined, "", "wildcard", "regex"].includes(type.raw())) type.fail("must be wildcard or regex");
  return type.raw() === "regex";
}

/** A profile sees only names with its prefix, but a rule sees all. */
function canMatch(mapping: Setting, prefix: string): boolean {
  const match = mapping.at("match").raw() ?? "";
  const start = isRegex(mapping) ? match.replace(/^\^|\\(?=\W)/g, "") : match;
  if (start.startsWith(prefix)) return true;
  if (!isRegex(mapping) && !(match.includes("*") && prefix.startsWith(match.split("*")[0]))) {
    mapping.unsupported("it never applied, since no name that it matches has its profile's prefix");
    return false;
  }
  mapping.at("match").changed("it does not begin with its profile's prefix, and now matches names without it too");
  return true;
}

function rule(mapping: Setting, asGlob: boolean): Mapping {
  const match = mapping.at("match").raw() ?? mapping.fail("needs a match");
  const pattern = isRegex(mapping) ? match : match.split("*").map(escapeRegex).join("([^.]*)");
  const labels = mapping.at("tags").children();
  return {
    match: literal(asGlob ? match : `^${pattern.replace(/^\^|(?<!\\)\$$/g, "")}$`),
    match_type: asGlob ? undefined : "regex",
    name: literal(mapping.at("name").raw() ?? mapping.fail("needs a name")),
    labels: unlessEmpty(Object.fromEntries(labels.map((label) => [label.key, literal(label.raw() ?? "")]))),
  };
}
