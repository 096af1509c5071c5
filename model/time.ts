import type { HrTime } from "./metrics.ts";

export const NO_TIME: HrTime = [0, 0];

export function toHrTime(epochMs: number): HrTime {
  const seconds = Math.floor(epochMs / 1000);
  return [seconds, Math.floor((epochMs - seconds * 1000) * 1e6)];
}

/** Whole milliseconds, rounded down. */
export function toEpochMs(time: HrTime): number {
  return time[0] * 1000 + Math.floor(time[1] / 1e6);
}

export function compareTimes(a: HrTime, b: HrTime): number {
  return a[0] - b[0] || a[1] - b[1];
}

/** The time as the clock told it at the start, plus what has passed since. Setting the clock does not move it. */
export function steadyNowMs(): number {
  return performance.timeOrigin + performance.now();
}
