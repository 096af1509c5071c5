/** tallier's compressed lines and escaped strings. */

const CARET = 0x5e;
const MAX_EXPANDED_BYTES = 1024;
const PREFIX_BYTES = 3;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\", "&": "|", ";": ":", n: "\n" };

/** For a line that starts with `^hh`: how many leading bytes of the previous line it stands for. Otherwise -1. */
export function sharedPrefixLength(bytes: Buffer, start: number, end: number): number {
  if (bytes[start] !== CARET || end - start < PREFIX_BYTES) return -1;
  const digits = bytes.toString("latin1", start + 1, start + PREFIX_BYTES);
  return /^[\da-f]{2}$/i.test(digits) ? Number.parseInt(digits, 16) : -1;
}

/** The line that a `^hh` line stands for, or undefined if it cannot be made. */
export function expandPrefix(line: Buffer, shared: number, previous: Buffer): Buffer | undefined {
  if (shared > previous.length || shared + line.length - PREFIX_BYTES > MAX_EXPANDED_BYTES) return undefined;
  return Buffer.concat([previous.subarray(0, shared), line.subarray(PREFIX_BYTES)]);
}

export function unescapeString(text: string): string {
  return text.replace(/\\([\\&;n])/g, (_, escaped: string) => ESCAPES[escaped]);
}
