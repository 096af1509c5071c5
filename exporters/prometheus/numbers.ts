/**
 * Numbers as Prometheus' own clients spell them. It matters for `le` and `quantile`, whose text is part of a series'
 * identity.
 */

/** Go's `%g` with the fewest digits: an exponent below 1e-4 and from 1e6 up. */
export function shortFloat(value: number): string {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-4 && size < 1e6) || !Number.isFinite(value)) return sampleValue(value);
  return value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
}

/** OpenMetrics' canonical form, in which a whole number ends in `.0`. */
export function canonicalFloat(value: number): string {
  const text = shortFloat(value);
  return /^-?\d+$/.test(text) ? `${text}.0` : text;
}

/** Go's `%f` with the fewest digits: never an exponent. */
export function plainFloat(value: number): string {
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(String(value));
  if (match === null) return sampleValue(value);
  const [, sign, first, rest, exponent] = match;
  const power = Number(exponent);
  return power < 0 ? `${sign}0.${"0".repeat(-power - 1)}${first}${rest}` : `${sign}${first}${rest.padEnd(power, "0")}`;
}

export function sampleValue(value: number): string {
  if (value === Number.POSITIVE_INFINITY) return "+Inf";
  return value === Number.NEGATIVE_INFINITY ? "-Inf" : String(value);
}

/** Spells each list of bounds once. */
export function boundSpeller(spell: (bound: number) => string): (bounds: readonly number[]) => readonly string[] {
  const spelled = new WeakMap<readonly number[], readonly string[]>();
  return (bounds) => {
    const known = spelled.get(bounds);
    if (known !== undefined) return known;
    // An infinite bound would repeat the `+Inf` bucket that every histogram ends with.
    const texts = bounds.filter((bound) => bound !== Number.POSITIVE_INFINITY).map(spell);
    spelled.set(bounds, texts);
    return texts;
  };
}
