import { captures, fillTemplate, groupNames } from "../../config/captures.ts";
import { compileRegex, type Regex } from "../../config/regex.ts";
import type { Rule, RuleSet } from "./rules.ts";

export interface Match {
  readonly rule: Rule;
  /** Fills `$1`, `${1}` and `${name}` in one of the rule's templates. An unknown reference is empty. */
  expand(template: string): string;
}

interface Ranked {
  readonly rule: Rule;
  readonly rank: number;
}

interface GlobNode {
  readonly children: Map<string, GlobNode>;
  readonly rules: Ranked[];
}

const ANY_SEGMENT = "*";

function takes(rule: Rule, type: Rule["metricType"]): boolean {
  return rule.metricType === undefined || rule.metricType === type;
}

/** Finds a name's rule. Globs lie in a tree of segments, so their number hardly matters; all come before any regex. */
export class RuleMatcher {
  readonly #globs: GlobNode = { children: new Map(), rules: [] };
  readonly #regexes: { readonly rule: Rule; readonly regex: Regex }[] = [];
  readonly #literalsFirst: boolean;

  constructor({ rules, literalsFirst }: RuleSet) {
    this.#literalsFirst = literalsFirst;
    for (const [rank, rule] of rules.entries()) {
      if (rule.isRegex) this.#regexes.push({ rule, regex: compileRegex(rule.match) });
      else this.#nodeOf(rule.match).rules.push({ rule, rank });
    }
  }

  match(name: string, type: Rule["metricType"]): Match | undefined {
    return (this.#globs.children.size > 0 ? this.#matchGlob(name, type) : undefined) ?? this.#matchRegex(name, type);
  }

  #matchGlob(name: string, type: Rule["metricType"]): Match | undefined {
    const segments = name.split(".");
    const rule = this.#search(this.#globs, segments, 0, type)?.rule;
    if (rule === undefined) return undefined;
    const pattern = rule.match.split(".");
    const groups = [name, ...segments.filter((_, i) => pattern[i] === ANY_SEGMENT)];
    return { rule, expand: (template) => fillTemplate(template, groups) };
  }

  #matchRegex(name: string, type: Rule["metricType"]): Match | undefined {
    for (const { rule, regex } of this.#regexes) {
      const groups = takes(rule, type) ? captures(regex, name) : undefined;
      if (groups !== undefined)
        return { rule, expand: (template) => fillTemplate(template, groups, groupNames(regex)) };
    }
    return undefined;
  }

  #search(node: GlobNode, segments: string[], depth: number, type: Rule["metricType"]): Ranked | undefined {
    if (depth === segments.length) return node.rules.find(({ rule }) => takes(rule, type));
    const literalNode = segments[depth] === ANY_SEGMENT ? undefined : node.children.get(segments[depth]);
    const anyNode = node.children.get(ANY_SEGMENT);
    const literal = literalNode && this.#search(literalNode, segments, depth + 1, type);
    if (literal !== undefined && this.#literalsFirst) return literal;
    const any = anyNode && this.#search(anyNode, segments, depth + 1, type);
    return literal === undefined || (any !== undefined && any.rank < literal.rank) ? any : literal;
  }

  #nodeOf(glob: string): GlobNode {
    let node = this.#globs;
    for (const segment of glob.split(".")) {
      const child = node.children.get(segment) ?? { children: new Map(), rules: [] };
      node.children.set(segment, child);
      node = child;
    }
    return node;
  }
}
