import { captures, fillTemplate, groupNames } from "../../../config/captures.ts";
import { compileRegex, type Regex } from "../../../config/regex.ts";
import type { Tag } from "../parse/parsed-line.ts";
import { matchSegment, type SegmentPattern } from "./glob.ts";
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
  /** By segment, for literals and for `*` alone. */
  readonly children: Map<string, GlobNode>;
  /** For the segments that have `*` among other text, which must be tried one by one. */
  readonly partial: { readonly segment: string; readonly pattern: SegmentPattern; readonly node: GlobNode }[];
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

function newNode(): GlobNode {
  return { children: new Map(), partial: [], rules: [] };
}

function childOf(parent: GlobNode, segment: string): GlobNode {
  const known = parent.children.get(segment) ?? parent.partial.find((other) => other.segment === segment)?.node;
  if (known !== undefined) return known;
  const node = newNode();
  if (segment === ANY_SEGMENT || !segment.includes("*")) parent.children.set(segment, node);
  else parent.partial.push({ segment, pattern: segment.split("*"), node });
  return node;
}

function takes(rule: Rule, type: MetricType): boolean {
  return rule.metricType === undefined || rule.metricType === type;
}

/** Finds a name's rule. Globs lie in a tree of segments, so their number hardly matters; all come before any regex. */
export class RuleMatcher {
  readonly #globs: GlobNode = newNode();
  readonly #regexes: { readonly rule: Rule; readonly regex: Regex }[] = [];
  readonly #literalsFirst: boolean;
  /** By type and name. The route cache cannot spare the rules a line whose dropped tag is new each time. */
  readonly #remembered = new Map<string, Match | null>();

  constructor({ rules, literalsFirst }: RuleSet) {
    this.#literalsFirst = literalsFirst;
    for (const [rank, rule] of rules.entries()) {
      if (rule.isRegex) this.#regexes.push({ rule, regex: compileRegex(rule.match) });
      else rule.match.split(".").reduce(childOf, this.#globs).rules.push({ rule, rank });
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
    const groups = [name];
    for (const [i, glob] of rule.match.split(".").entries()) {
      if (glob === ANY_SEGMENT) groups.push(segments[i]);
      else if (glob.includes("*")) groups.push(...(matchSegment(glob.split("*"), segments[i]) ?? []));
    }
    return fill(rule, groups);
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
    const segment = segments[depth];
    const literal = segment === ANY_SEGMENT ? undefined : node.children.get(segment);
    let best = literal && this.#search(literal, segments, depth + 1, type);
    for (const { pattern, node: child } of node.partial) {
      if (matchSegment(pattern, segment) !== undefined) best = this.#better(best, child, segments, depth + 1, type);
    }
    const any = node.children.get(ANY_SEGMENT);
    return any === undefined ? best : this.#better(best, any, segments, depth + 1, type);
  }

  /** `best` was found under a more specific segment than that of `node`. */
  #better(
    best: Ranked | undefined,
    node: GlobNode,
    segments: string[],
    depth: number,
    type: MetricType,
  ): Ranked | undefined {
    if (best !== undefined && this.#literalsFirst) return best;
    const other = this.#search(node, segments, depth, type);
    return best === undefined || (other !== undefined && other.rank < best.rank) ? other : best;
  }
}
