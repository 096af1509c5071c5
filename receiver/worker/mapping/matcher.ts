import { captures, fillTemplate, groupNames } from "../../../config/captures.ts";
import { compileRegex, type Regex } from "../../../config/regex.ts";
import type { Tag } from "../parse/parsed-line.ts";
import type { Rule, RuleSet } from "./rules.ts";

/** A rule, with one name's captures filled into its templates. */
export interface Match {
  readonly rule: Rule;
  readonly name: string;
  readonly labels: readonly Tag[];
}

type MetricType = NonNullable<Rule["metricType"]>;

interface Ranked {
  readonly rule: Rule;
  readonly rank: number;
}

interface GlobNode {
  readonly children: Map<string, GlobNode>;
  readonly rules: Ranked[];
}

const ANY_SEGMENT = "*";
/** Together they bound the remembered answers to a few MiB. */
const MAX_REMEMBERED = 4096;
const MAX_REMEMBERED_LENGTH = 256;

function fill(rule: Rule, groups: readonly string[], names?: readonly (string | undefined)[]): Match {
  const labels = rule.labels.map(([key, template]): Tag => [key, fillTemplate(template, groups, names)]);
  return { rule, name: fillTemplate(rule.name, groups, names), labels };
}

function takes(rule: Rule, type: MetricType): boolean {
  return rule.metricType === undefined || rule.metricType === type;
}

/** Finds a name's rule. Globs lie in a tree of segments, so their number hardly matters; all come before any regex. */
export class RuleMatcher {
  readonly #globs: GlobNode = { children: new Map(), rules: [] };
  readonly #regexes: { readonly rule: Rule; readonly regex: Regex }[] = [];
  readonly #literalsFirst: boolean;
  /** By type and name. The route cache cannot spare the rules a line whose dropped tag is new each time. */
  readonly #remembered = new Map<string, Match | null>();

  constructor({ rules, literalsFirst }: RuleSet) {
    this.#literalsFirst = literalsFirst;
    for (const [rank, rule] of rules.entries()) {
      if (rule.isRegex) this.#regexes.push({ rule, regex: compileRegex(rule.match) });
      else this.#nodeOf(rule.match).rules.push({ rule, rank });
    }
  }

  match(name: string, type: MetricType): Match | undefined {
    if (name.length > MAX_REMEMBERED_LENGTH) return this.runRules(name, type);
    const key = `${type} ${name}`;
    let match = this.#remembered.get(key);
    if (match === undefined) {
      if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
      // Captures cut from `name` would keep its whole line alive.
      match = this.runRules(key.slice(type.length + 1), type) ?? null;
      this.#remembered.set(key, match);
    }
    return match ?? undefined;
  }

  runRules(name: string, type: MetricType): Match | undefined {
    return this.#matchGlob(name, type) ?? this.#matchRegex(name, type);
  }

  #matchGlob(name: string, type: MetricType): Match | undefined {
    const segments = name.split(".");
    const rule = this.#search(this.#globs, segments, 0, type)?.rule;
    if (rule === undefined) return undefined;
    const pattern = rule.match.split(".");
    return fill(rule, [name, ...segments.filter((_, i) => pattern[i] === ANY_SEGMENT)]);
  }

  #matchRegex(name: string, type: MetricType): Match | undefined {
    for (const { rule, regex } of this.#regexes) {
      const groups = takes(rule, type) ? captures(regex, name) : undefined;
      if (groups !== undefined) return fill(rule, groups, groupNames(regex));
    }
    return undefined;
  }

  #search(node: GlobNode, segments: string[], depth: number, type: MetricType): Ranked | undefined {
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
