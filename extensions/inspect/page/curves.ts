/** What is worth drawing of each type of metric. */
import type { Reading, Track } from "../common/api.ts";
import type { Curve } from "./chart.ts";

export interface ValueCurve extends Curve {
  readonly label: string;
  of(reading: Reading): number | undefined;
}

const COLORS = ["--blue", "--violet", "--amber", "--red", "--green"];
const mean = ({ sum, count }: Reading): number | undefined => (count > 0 ? sum / count : undefined);

function quantileCurves({ quantiles }: Reading): ValueCurve[] {
  const shown = [...new Set(quantiles.map(({ quantile }) => quantile))].sort((a, b) => a - b).slice(-COLORS.length);
  return shown.map((quantile, i) => ({
    label: `p${Number((quantile * 100).toPrecision(6))}`,
    color: COLORS[i],
    of: (reading) => reading.quantiles.find((known) => known.quantile === quantile)?.value,
  }));
}

export function curvesOf({ type, readings }: Track): ValueCurve[] {
  const latest = readings[readings.length - 1];
  if (type === "counter") return [{ label: "total per flush", color: COLORS[0], shape: "bars", of: ({ sum }) => sum }];
  if (latest.quantiles.length > 0) return quantileCurves(latest);
  if (readings.every(({ count }) => count === 1)) {
    return [{ label: type === "set" ? "distinct members" : "value", color: COLORS[0], of: mean }];
  }
  return [
    { label: "min", color: COLORS[0], of: ({ min }) => min },
    { label: "mean", color: COLORS[1], of: mean },
    { label: "max", color: COLORS[2], of: ({ max }) => max },
  ];
}

/** One statistic of a timer that is observed as aggregates, under its suffix. */
export interface PartTrack {
  readonly label: string;
  readonly track: Track;
}

/** Counts and sums are on another scale than the rest, so they are drawn only where there is nothing else. */
export function partCurves(parts: readonly PartTrack[]): ValueCurve[] {
  const levels = parts.filter(({ label }) => label !== "count" && label !== "sum");
  return (levels.length > 0 ? levels : parts).slice(-COLORS.length).map(({ label, track }, i) => {
    const byTime = new Map(track.readings.map((reading) => [reading.timeMs, reading]));
    const overSeries = (reading: Reading): number | undefined =>
      label === "max" ? reading.max : label === "min" ? reading.min : levels.length > 0 ? mean(reading) : reading.sum;
    const of = ({ timeMs }: Reading): number | undefined => {
      const reading = byTime.get(timeMs);
      return reading && overSeries(reading);
    };
    return { label: label.replace(/^(.+)percentile$/, "p$1"), color: COLORS[i], of };
  });
}
