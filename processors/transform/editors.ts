/** The editors that change a path. */
import type { AttributeKeys } from "../../model/attribute-keys.ts";
import { choiceOf } from "../ottl/converters.ts";
import { constant, constantOf, type Expression } from "../ottl/expression.ts";
import type { ConverterName } from "../ottl/parser.ts";
import { type Path, POINT_ATTRIBUTES } from "../ottl/paths.ts";
import type { Subject } from "../ottl/subject.ts";
import { globOf, regexOf, replaceAll, sliceBytes } from "../ottl/text.ts";
import {
  asInt,
  asMap,
  asString,
  asStrings,
  OttlError,
  toAttribute,
  type Value,
  type ValueMap,
} from "../ottl/values.ts";
import { keyMatcher } from "../shared/cache.ts";
import { deletes, NEEDS_ALL } from "../shared/deletion.ts";
import type { Edit, Editor } from "./edit.ts";

type Entry = readonly [key: string, value: Value];
type Replace = (text: string, subject: Subject) => string;

/** Sets the target to what `change` gives. */
function edit(argument: Expression, change: (subject: Subject) => Value): Edit {
  const target = argument as Path;
  const { set } = target;
  if (!set) {
    const nested = target.key === undefined ? "" : " below its first key";
    throw new OttlError(
      target.name ? `the path ${target.name} cannot be changed${nested}` : "the target must be a path",
    );
  }
  const mergeOrder = target.name === "metric.aggregation_temporality" ? NEEDS_ALL : undefined;
  return { target, mergeOrder, run: (subject) => void set(subject, change(subject)) };
}

function editMap(target: Expression, change: (entries: Entry[], subject: Subject) => Iterable<Entry>): Edit {
  return edit(target, (subject) => new Map(change([...asMap(target.evaluate(subject))], subject)));
}

function keepEntries(target: Expression, keeps: (key: string, subject: Subject) => boolean): Edit {
  return {
    ...editMap(target, (entries, subject) => entries.filter(([key]) => keeps(key, subject))),
    isEntryWise: true,
  };
}

/** Adds what the editor deletes, if that is known at load and is done to the points' attributes. */
function deleting(made: Edit, keys: Expression, deleted: (value: Value) => AttributeKeys): Edit {
  if (keys.uses !== 0) return made;
  const deletion = deletes(deleted(constantOf(keys, "key")));
  return made.target?.name === POINT_ATTRIBUTES && made.target.entry ? { ...made, deletion } : made;
}

/** Values that are no strings stay. */
function replaceText(target: Expression, replace: Replace): Edit {
  const made = edit(target, (subject) => replace(target.evaluate(subject) as string, subject));
  return { ...made, run: (subject) => (typeof target.evaluate(subject) === "string" ? made.run(subject) : undefined) };
}

function replaceValues(target: Expression, replace: Replace): Edit {
  const made = editMap(target, (entries, subject) =>
    entries.map(([key, value]) => [key, typeof value === "string" ? replace(value, subject) : value]),
  );
  return { ...made, isEntryWise: true };
}

/** The optional last arguments: a converter for the replacement, and a format for the converter's result. */
function finisher(name: Expression | undefined, format: Expression | undefined): Replace {
  if (!name) return (text) => text;
  const { converter } = name as ConverterName;
  if (converter.parameters.filter((parameter) => !parameter.endsWith("?")).length !== 1) {
    throw new OttlError("the function must take one string, as SHA256 does");
  }
  const around = (format ? asString(constantOf(format, "format")) : "%s").split("%s");
  if (around.length !== 2 || around.join("").includes("%"))
    throw new OttlError("the format needs one %s and no other %");
  return (text, subject) => around.join(asString(converter.build(constant(text))(subject)));
}

function byRegex(...[pattern, replacement, name, format]: Expression[]): Replace {
  const [regex, finish] = [regexOf(pattern), finisher(name, format)];
  return (text, subject) =>
    replaceAll(text, regex, asString(replacement.evaluate(subject)), (filled) => finish(filled, subject));
}

function byGlob(...[pattern, replacement, name, format]: Expression[]): Replace {
  const [glob, finish] = [globOf(pattern), finisher(name, format)];
  return (text, subject) => (glob.test(text) ? finish(asString(replacement.evaluate(subject)), subject) : text);
}

function replaceAllPatterns(target: Expression, mode: Expression, ...rest: Expression[]): Edit {
  const replace = byRegex(...rest);
  if (choiceOf(mode, "mode", ["key", "value"]) === "value") return replaceValues(target, replace);
  return editMap(target, (entries, subject) => entries.map(([key, value]) => [replace(key, subject), value]));
}

function set(target: Expression, value: Expression): Edit {
  const made = edit(target, (subject) => value.evaluate(subject));
  const known = value.uses === 0 ? constantOf(value, "value") : undefined;
  if (known !== undefined && made.target?.name.endsWith(".attributes") && !made.target.entry) toAttribute(known);
  return made;
}

function mergeMaps(target: Expression, source: Expression, strategy: Expression): Edit {
  const chosen = choiceOf(strategy, "strategy", ["insert", "update", "upsert"]);
  const applies = (to: ValueMap, key: string): boolean => chosen === "upsert" || to.has(key) === (chosen === "update");
  const made = editMap(target, (entries, subject) => {
    const merged = new Map(entries);
    for (const [key, value] of asMap(source.evaluate(subject))) if (applies(merged, key)) merged.set(key, value);
    return merged;
  });
  return { ...made, isEntryWise: true };
}

function limitOf(argument: Expression, atLeast: number, why: string): number {
  const limit = Number(asInt(constantOf(argument, "limit")));
  if (limit < atLeast) throw new OttlError(`the limit must be at least ${atLeast}${atLeast > 0 ? `, ${why}` : ""}`);
  return limit;
}

/** A character is never cut in two, whatever `utf8_safe` says, since half of one is no valid text. */
function truncateAll(target: Expression, limit: Expression, _utf8Safe?: Expression, marker?: Expression): Edit {
  const ending = marker ? asString(constantOf(marker, "marker")) : "";
  const endingBytes = Buffer.byteLength(ending);
  const bytes = limitOf(limit, endingBytes, "the length of the marker");
  return replaceValues(target, (text) =>
    Buffer.byteLength(text) > bytes ? sliceBytes(text, 0, bytes - endingBytes) + ending : text,
  );
}

function limitEntries(target: Expression, limit: Expression, priorityKeys: Expression): Edit {
  const priority = asStrings(constantOf(priorityKeys, "list of keys"));
  const most = limitOf(limit, priority.length, "the number of priority keys");
  return editMap(target, (entries) => {
    let room = most - entries.filter(([key]) => priority.includes(key)).length;
    return entries.filter(([key]) => priority.includes(key) || room-- > 0);
  });
}

function matchingKeys(keep: boolean): Editor {
  return {
    parameters: ["target", "pattern"],
    build(target, pattern) {
      const matches = keyMatcher(regexOf(pattern));
      return keepEntries(target, (key) => matches(key) === keep);
    },
  };
}

const deleteKey: Editor = {
  parameters: ["target", "key"],
  build(target, key) {
    const made = keepEntries(target, (own, subject) => own !== asString(key.evaluate(subject)));
    return deleting(made, key, (value) => ({ keys: [asString(value)] }));
  },
};

const keepKeys: Editor = {
  parameters: ["target", "keys"],
  build(target, keys) {
    const made = keepEntries(target, (own, subject) => asStrings(keys.evaluate(subject)).includes(own));
    return deleting(made, keys, (value) => ({ keys: asStrings(value), allBut: true }));
  },
};

const REPLACEMENT = ["replacement", "function?", "replacement_format?"];

export const PATH_EDITORS: Readonly<Record<string, Editor>> = {
  set: { parameters: ["target", "value"], build: set },
  delete_key: deleteKey,
  delete_matching_keys: matchingKeys(false),
  keep_keys: keepKeys,
  keep_matching_keys: matchingKeys(true),
  limit: { parameters: ["target", "limit", "priority_keys"], build: limitEntries },
  merge_maps: { parameters: ["target", "source", "strategy"], build: mergeMaps },
  replace_all_matches: {
    parameters: ["target", "pattern", ...REPLACEMENT],
    build: (target, ...rest) => replaceValues(target, byGlob(...rest)),
  },
  replace_all_patterns: { parameters: ["target", "mode", "regex_pattern", ...REPLACEMENT], build: replaceAllPatterns },
  replace_match: {
    parameters: ["target", "pattern", ...REPLACEMENT],
    build: (target, ...rest) => replaceText(target, byGlob(...rest)),
  },
  replace_pattern: {
    parameters: ["target", "regex_pattern", ...REPLACEMENT],
    build: (target, ...rest) => replaceText(target, byRegex(...rest)),
  },
  truncate_all: { parameters: ["target", "limit", "utf8_safe?", "truncation_marker?"], build: truncateAll },
};
