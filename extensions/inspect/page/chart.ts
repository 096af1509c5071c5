import uPlot from "uplot";
import { clock, compact } from "../common/format.ts";

export interface Curve {
  /** A custom property of the theme. */
  readonly color: string;
  readonly shape?: "area" | "bars" | "line";
}

export interface ChartSpec {
  readonly curves: readonly Curve[];
  readonly hasTimeAxis?: boolean;
  /** The index of the point under the pointer, or undefined when it has left. */
  onPoint(index: number | undefined): void;
}

const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const MIN_SPAN_SECONDS = 30;
const MAX_MARKED_POINTS = 12;

/** Read at each draw, so that it follows the theme. Colours are #rrggbb, which an alpha can follow. */
function themed(color: string, alpha = ""): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(color).trim() + alpha;
}

function seriesOf({ color, shape = "line" }: Curve): uPlot.Series {
  const stroke = themed(color);
  if (shape === "bars") {
    const paths = uPlot.paths.bars?.({ size: [0.7, 18] });
    return { stroke, width: 0, fill: themed(color, "c0"), paths, points: { show: false } };
  }
  const show = (plot: uPlot): boolean => shape === "line" && plot.data[0].length <= MAX_MARKED_POINTS;
  return {
    stroke,
    width: 1.5,
    fill: shape === "area" ? themed(color, "22") : undefined,
    points: { show, fill: stroke },
  };
}

/** From the data itself: uPlot's own extremes span years when there is only one point. */
function timeRange({ data: [times] }: uPlot): uPlot.Range.MinMax {
  const end = times[times.length - 1] ?? Date.now() / 1000;
  const span = Math.max(end - (times[0] ?? end), MIN_SPAN_SECONDS);
  return [end - span * 1.015, end + span * 0.015];
}

/** Zero is always in view, so that noise does not look like news. A flat zero gets the ticks 0 and 1. */
function valueRange(_: uPlot, least: number | null, most: number | null): uPlot.Range.MinMax {
  const [low, high] = [Math.min(least ?? 0, 0), Math.max(most ?? 0, 0)];
  return low === high ? [0, 1.7] : [low * 1.15, high * 1.15];
}

function axesOf(hasTimeAxis: boolean): uPlot.Axis[] {
  const common = { stroke: themed("--muted"), font: FONT, ticks: { show: false }, gap: 6 };
  const times: uPlot.Axis.Values = (_, ticks) => ticks.map((seconds) => clock(seconds * 1000));
  const grid = { stroke: themed("--rule"), width: 1 };
  return [
    { ...common, show: hasTimeAxis, size: 22, space: 90, grid: { show: false }, values: times },
    { ...common, size: 44, space: hasTimeAxis ? 30 : 22, grid, values: (_, ticks) => ticks.map(compact) },
  ];
}

/** A time chart that fills its element. */
export class Chart {
  readonly #plot: uPlot;
  readonly #resizes: ResizeObserver;
  readonly #redraw = (): void => this.#plot.redraw(false, true);

  constructor(element: HTMLElement, { curves, hasTimeAxis = false, onPoint }: ChartSpec) {
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const options: uPlot.Options = {
      ...size(),
      padding: [8, hasTimeAxis ? 24 : 8, hasTimeAxis ? 0 : 8, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false } },
      scales: { x: { range: timeRange }, y: { range: valueRange } },
      axes: axesOf(hasTimeAxis),
      series: [{}, ...curves.map(seriesOf)],
      hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
    };
    this.#plot = new uPlot(options, [[], ...curves.map(() => [])], element);
    this.#resizes = new ResizeObserver(() => element.clientWidth > 0 && this.#plot.setSize(size()));
    this.#resizes.observe(element);
    addEventListener("themechange", this.#redraw);
  }

  /** One list of values for each curve. */
  show(timesMs: readonly number[], values: readonly (number | null)[][]): void {
    this.#plot.setData([timesMs.map((ms) => ms / 1000), ...values]);
  }

  destroy(): void {
    removeEventListener("themechange", this.#redraw);
    this.#resizes.disconnect();
    this.#plot.destroy();
  }
}
