import type { RetryConfig } from "./config.ts";

/** The wait after a request's nth failure in a row. A hint from the backend may lengthen it, even past `max_interval`. */
export function backoffMs(retry: RetryConfig, failures: number, hintMs = 0, random = Math.random()): number {
  const grown = retry.initial_interval * Math.max(1, retry.multiplier) ** (failures - 1);
  const interval = Math.min(grown, retry.max_interval);
  return Math.max(hintMs, interval * (1 + retry.randomization_factor * (2 * random - 1)));
}
