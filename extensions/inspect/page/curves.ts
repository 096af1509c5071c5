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
