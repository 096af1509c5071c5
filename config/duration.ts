const UNIT_MS: Readonly<Record<string, number>> = {
  h: 3_600_000,
  m: 60_000,
  s: 1000,
  ms: 1,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ns: 1e-6,
};
const PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|μs|ms|s|m|h)/gy;

/** Reads a Go duration such as `1m30s` as milliseconds. */
export function parseDuration(text: string): number | undefined {
  const unsigned = text.replace(/^[+-]/, "");
  if (unsigned === "0") return 0;
  let total = 0;
  let length = 0;
  for (const [part, amount, unit] of unsigned.matchAll(PART)) {
    total += Number(amount) * UNIT_MS[unit];
    length += part.length;
  }
  if (length === 0 || length < unsigned.length) return undefined;
  return text.startsWith("-") ? -total : total;
}

export function formatDuration(ms: number): string {
  if (ms === 0) return "0s";
  const unit = ["h", "m", "s", "ms"].find((name) => ms % UNIT_MS[name] === 0);
  return unit === undefined ? `${Math.round(ms * 1e6)}ns` : `${ms / UNIT_MS[unit]}${unit}`;
}
