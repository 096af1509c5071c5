/** The `include` and `exclude` blocks of `attributes` and `filter`. */
import * as z from "zod";
import { compileRegex } from "../../config/regex.ts";
import { ignored, stringList } from "../../config/values.ts";
import { attributeText, getAttribute } from "../../model/attributes.ts";
import type { AttributeValue, MetricDescriptor, Resource } from "../../model/metrics.ts";
import { memoize } from "./cache.ts";
import { addIssue, checkRegex, scalar } from "./schema.ts";

type MatchType = "strict" | "regexp";

export const matchKeys = {
  match_type: z
    .enum(["strict", "regexp"], {
      error: ({ input }) =>
        input === "expr"
          ? "expr is not supported: write the expressions as OTTL in the filter processor's metric_conditions"
          : "must be strict or regexp",
    })
    .describe("Whether names and values are compared whole, or are unanchored regular expressions."),
  metric_names: stringList.default([]).describe("Matches a metric that has any of these names."),
  regexp: ignored("match results are always cached"),
};

export const resourceMatches = z
  .array(
    z.strictObject({
      key: z.string().min(1, "must not be empty").describe("The resource attribute."),
      value: scalar.optional().describe("Its value. Without one, any value matches."),
    }),
  )
  .default([])
  .describe("Matches a resource that has all of these attributes.");

type ResourceMatches = z.output<typeof resourceMatches>;

/** `resourcesKey` is the block's own name for its resource matches. */
export function checkPatterns<Key extends string>(
  block: { match_type: MatchType; metric_names: string[] } & Record<Key, ResourceMatches>,
  resourcesKey: Key,
  context: z.RefinementCtx,
): void {
  if (block.match_type !== "regexp") return;
  for (const [i, name] of block.metric_names.entries()) checkRegex(context, ["metric_names", i], name);
  for (const [i, { value }] of block[resourcesKey].entries()) {
    const path = [resourcesKey, i, "value"];
    if (typeof value === "string") checkRegex(context, path, value);
    else if (value != null) addIssue(context, path, "must be a string with match_type: regexp; put it in quotes");
  }
}

export function valueMatcher(type: MatchType, wanted: AttributeValue): (value: AttributeValue) => boolean {
  if (type === "strict") return (value) => value === wanted;
  const regex = compileRegex(String(wanted));
  return (value) => regex.test(attributeText(value));
}

/** Undefined when there is nothing to match. */
export function nameMatcher(
  type: MatchType,
  names: readonly string[],
): ((descriptor: MetricDescriptor) => boolean) | undefined {
  if (names.length === 0) return undefined;
  if (type === "strict") {
    const wanted = new Set(names);
    return ({ name }) => wanted.has(name);
  }
  const matchers = names.map((name) => valueMatcher(type, name));
  return memoize(({ name }) => matchers.some((matches) => matches(name)));
}

/** Undefined when there is nothing to match. */
export function resourceMatcher(
  type: MatchType,
  wanted: ResourceMatches,
): ((resource: Resource) => boolean) | undefined {
  if (wanted.length === 0) return undefined;
  const matchers = wanted.map(({ key, value }) => ({
    key,
    matches: value == null ? undefined : valueMatcher(type, value),
  }));
  return memoize(({ attributes }) =>
    matchers.every(({ key, matches }) => {
      const value = getAttribute(attributes, key);
      return value !== undefined && (matches?.(value) ?? true);
    }),
  );
}
