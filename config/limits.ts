/** What one load may take. Each limit is far beyond any real config, and is checked before the cost is paid. */

/** The size of a config, an included file, a URL's content or a mapping file. */
export const MAX_SOURCE_BYTES = 4 * 2 ** 20;
export const SOURCE_TOO_LARGE = `it is larger than ${MAX_SOURCE_BYTES / 2 ** 20} MiB, the limit for a config or mapping file`;

/** The values of a document, where each alias counts as a copy of its anchor. Includes have as many again. */
export const MAX_VALUES = 1_000_000;
/** Text counts as one more value for each run of this many characters. */
const CHARACTERS_PER_VALUE = 16;

/** How deeply maps and lists may nest. */
export const MAX_NESTING = 100;
/** The keys of any one map. A log that was appended to a config has one on every line. */
export const MAX_KEYS = 5000;
/** The words, marks and blanks of a document. Parsing takes some hundred bytes for each. */
export const MAX_TOKENS = 1_500_000;
/** The keys at the top of a config or mapping file. A log can be valid YAML with a key on every line. */
export const MAX_TOP_KEYS = 200;

/** How deeply `${...}` references may lead to further ones. */
export const MAX_REFERENCE_DEPTH = 20;
/** The references that are found in what other references gave. */
export const MAX_NESTED_REFERENCES = 10_000;

/** Checking one section stops at this many problems. */
export const MAX_PROBLEMS_FOUND = 1000;
export const MAX_PROBLEMS_SHOWN = 25;
export const MAX_WARNINGS_SHOWN = 100;

/** What a piece of text counts for against `MAX_VALUES`. */
export function sizeOfText(text: string): number {
  return 1 + Math.floor(text.length / CHARACTERS_PER_VALUE);
}
