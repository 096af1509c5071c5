/** The action list of `attributes` and `resource`. */
import * as z from "zod";
import { groupNames } from "../../config/captures.ts";
import { compileRegex } from "../../config/regex.ts";
import { regexPattern } from "../../config/values.ts";
import { addIssue, anyCase, scalar } from "./schema.ts";

const SOURCES = ["value", "from_attribute", "from_context"] as const;
const SETTING_KEYS = [...SOURCES, "default_value"] as const;
const OPTIONAL_KEYS = [...SETTING_KEYS, "pattern", "converted_type"] as const;

const KEYS_OF = {
  insert: SETTING_KEYS,
  update: SETTING_KEYS,
  upsert: SETTING_KEYS,
  delete: ["pattern"],
  hash: ["pattern"],
  extract: ["pattern"],
  convert: ["converted_type"],
} satisfies Record<string, readonly (typeof OPTIONAL_KEYS)[number][]>;

const NAMES = Object.keys(KEYS_OF) as (keyof typeof KEYS_OF)[];

const value = z.union([scalar, z.array(scalar)], "must be a string, a number, true/false or a list of those");

const action = z.strictObject({
  action: anyCase(NAMES).describe(`One of ${NAMES.map((name) => `\`${name}\``).join(", ")}, in any case.`),
  key: z.string().optional().describe("The attribute to act on."),
  value: value.optional().describe("The value to set."),
  from_attribute: z.string().optional().describe("Takes the value from this attribute."),
  from_context: z.string().optional().describe("`client.address` takes the value from the sender's address."),
  default_value: value.optional().describe("The value to set when the source has none."),
  pattern: regexPattern
    .optional()
    .describe("For `delete` and `hash`, the keys to act on. For `extract`, named groups that become attributes."),
  converted_type: z.enum(["int", "double", "string"]).optional().describe("The type that `convert` makes."),
});

export type Action = z.output<typeof action>;

function checkAction(config: Action, context: z.RefinementCtx): void {
  const name = config.action;
  const needs = (what: string): void => addIssue(context, [], `${name} needs ${what}`);
  const isSet = (key: (typeof OPTIONAL_KEYS)[number]): boolean =>
    config[key] != null && (config[key] !== "" || key === "value" || key === "default_value");
  const allowed: readonly string[] = KEYS_OF[name];
  for (const key of OPTIONAL_KEYS) {
    if (isSet(key) && !allowed.includes(key)) addIssue(context, [key], `is not used by ${name}; remove it`);
  }
  if (name === "delete" || name === "hash") {
    if (!config.key && !config.pattern) needs("key or pattern");
  } else if (!config.key) needs("key");
  if (allowed === SETTING_KEYS) {
    if (!SETTING_KEYS.some(isSet)) needs("value, from_attribute, from_context or default_value");
    if (SOURCES.filter(isSet).length > 1) needs("just one of value, from_attribute and from_context");
  }
  if (name === "convert" && !config.converted_type) needs("converted_type");
  if (name === "extract" && regexPattern.safeParse(config.pattern ?? "").success) {
    const names = groupNames(compileRegex(config.pattern ?? ""));
    if (names.length === 0 || names.includes(undefined)) needs("a pattern whose groups all have names: (?P<name>...)");
  }
}

export const actionList = z.array(action.superRefine(checkAction)).min(1, "needs at least one action");
