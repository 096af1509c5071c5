/** Finds the rules that can never apply, because another takes every name that they match. */
import { RuleMatcher } from "../../worker/mapping/matcher.ts";
import type { Rule, RuleSet } from "../../worker/mapping/rules.ts";

const METRIC_TYPES = ["counter", "gauge", "observer"] as const;
const MATCHES_EVERY_NAME = /^(?:\.|\^?(?:\.[*+]|\((?:\?P?<\w+>)?\.[*+]\))\$?)?$/;
/** A regex that matches one name and no other. */
const ONE_NAME = /^\^((?:[\w-]|\\\.)+)\$$/;

/**
 * Maps each hidden rule to one that hides it. A glob is tried as if it were a name: only a `*` matches a `*`, so a rule
 * that wins this name wins every name of the glob. Regexes are compared only where that is certain.
 */
export function hiddenRules(ruleSet: RuleSet): Map<Rule, Rule> {
  const globs = new RuleMatcher({ ...ruleSet, rules: ruleSet.rules.filter(({ isRegex }) => !isRegex) });
  /** By type and pattern. Those that match every name count as the empty pattern. */
  const earlierRegexes = new Map<string, Rule>();
  const winnerOver = (rule: Rule, type: (typeof METRIC_TYPES)[number]): Rule | undefined => {
    if (!rule.isRegex) return globs.runRules(rule.match, type)?.rule;
    const name = ONE_NAME.exec(rule.match)?.[1].replaceAll("\\", "");
    const key = `${type} ${MATCHES_EVERY_NAME.test(rule.match) ? "" : rule.match}`;
    if (!earlierRegexes.has(key)) earlierRegexes.set(key, rule);
    const glob = name === undefined ? undefined : globs.runRules(name, type)?.rule;
    return glob ?? earlierRegexes.get(`${type} `) ?? earlierRegexes.get(key);
  };

  const hidden = new Map<Rule, Rule>();
  for (const rule of ruleSet.rules) {
    const winners = (rule.metricType ? [rule.metricType] : METRIC_TYPES).map((type) => winnerOver(rule, type) ?? rule);
    if (!winners.includes(rule)) hidden.set(rule, winners[0]);
  }
  return hidden;
}
