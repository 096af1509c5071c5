/** Makes text safe to show in a log or a terminal. */

/** Controls, line separators and direction overrides: what could forge a line or steer a terminal. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Writes unsafe characters as `\uXXXX`, which is also valid inside a JSON string. */
export function neutralise(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function errorText(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a failure to connect to several addresses as an AggregateError without a message.
  return error.message || (error instanceof AggregateError ? error.errors.map(errorText).join("; ") : error.name);
}
