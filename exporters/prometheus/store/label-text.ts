/** Label sets are kept as the text that a scrape shows, `a="1",b="2"`: one small string, which is also the key. */
import { isLegacyLabelName } from "./names.ts";

export type Label = readonly [name: string, value: string];

export const byName = (a: Label, b: Label): number => (a[0] < b[0] ? -1 : 1);

export function escapeText(text: string): string {
  return text.toWellFormed().replace(/[\\"\n]/g, (char) => (char === "\n" ? "\\n" : `\\${char}`));
}

export function formatLabels(labels: Iterable<Label>): string {
  return [...labels]
    .sort(byName)
    .map(([name, value]) => `${isLegacyLabelName(name) ? name : `"${escapeText(name)}"`}="${escapeText(value)}"`)
    .join(",");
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
