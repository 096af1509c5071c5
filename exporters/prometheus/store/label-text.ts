/** Label sets are kept as the text that a scrape shows, `a="1",b="2"`: one small string, which is also the key. */
import { sortByKey } from "../../../model/attributes.ts";
import { isLegacyLabelName } from "./names.ts";

export type Label = readonly [name: string, value: string];

export function escapeText(text: string): string {
  if (!/[\\"\n\ud800-\udfff]/.test(text)) return text;
  return text.toWellFormed().replace(/[\\"\n]/g, (char) => (char === "\n" ? "\\n" : `\\${char}`));
}

/** The labels in order of name, after `prefix`. */
export function formatLabels(labels: readonly Label[], prefix = ""): string {
  const parts = sortByKey([...labels]).map(([name, value], i) => {
    const shown = isLegacyLabelName(name) ? name : `"${escapeText(name)}"`;
    return `${i === 0 ? "" : ","}${shown}="${escapeText(value)}"`;
  });
  // `join` gives one flat string, where `+` would keep a tree of the parts for the series' life.
  return [prefix, ...parts].join("");
}

function closingQuote(text: string, start: number): number {
  let at = start;
  while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at;
}

/** Reads what `formatLabels` wrote. */
export function parseLabels(text: string): Label[] {
  const escaped = text.includes("\\");
  const end = (start: number): number => (escaped ? closingQuote(text, start) : text.indexOf('"', start));
  const read = (start: number, stop: number): string =>
    escaped ? text.slice(start, stop).replace(/\\(.)/g, (_, c) => (c === "n" ? "\n" : c)) : text.slice(start, stop);
  const labels: Label[] = [];
  for (let at = 0; at < text.length; ) {
    const quoted = text[at] === '"';
    const equals = quoted ? end(at + 1) + 1 : text.indexOf("=", at);
    const valueEnd = end(equals + 2);
    labels.push([quoted ? read(at + 1, equals - 1) : text.slice(at, equals), read(equals + 2, valueEnd)]);
    at = valueEnd + 2;
  }
  return labels;
}
