/** The chart of the picked metric. */
import type { MetricRow, Reading, Status } from "../common/api.ts";
import { clock, compact, counted, span } from "../common/format.ts";
import { Chart } from "./chart.ts";
import { ask } from "./client.ts";
import { curvesOf, type PartTrack, partCurves, type ValueCurve } from "./curves.ts";
import { fill, find } from "./dom.ts";
import { keyOf } from "./metric-list.ts";
import { poll } from "./poll.ts";
import { Rows } from "./rows.ts";

interface LegendItem {
  readonly label: string;
  readonly value: string;
  readonly color?: string;
}

/** Empty until a flush has held the part. The metric itself is a part with an empty label. */
async function trackOf(metric: MetricRow, part: Pick<MetricRow, "name" | "type">): Promise<PartTrack[]> {
  const { tracks } = await ask("history", { name: part.name });
  return tracks
    .filter(({ receiver, type, readings }) => receiver === metric.receiver && type === part.type && readings.length > 0)
    .map((track) => ({ label: part.name.slice(metric.name.length + 1), track }));
}

export class MetricDetail {
  readonly refresh = poll(2000, () => this.#load());
  status: Status | undefined = undefined;
  readonly #element = find("#detail");
  readonly #legend = new Rows<LegendItem>("#legend", {
    template: "#legend-item",
    key: ({ label }) => label,
    draw(item, { label, value, color }) {
      fill(item, { label, value });
      item.classList.toggle("key", color !== undefined);
      item.style.setProperty("--key", color === undefined ? null : `var(${color})`);
    },
  });
  #metric: MetricRow | undefined = undefined;
  #chart: Chart | undefined = undefined;
  #curves: readonly ValueCurve[] = [];
  #readings: readonly Reading[] = [];
  #pointed: number | undefined = undefined;

  open(metric: MetricRow): void {
    this.#metric = metric;
    this.update([metric]);
    this.#show([], []);
    fill(this.#element, { waiting: "" });
    this.refresh();
  }

  /** Takes the picked metric's latest figures, if they are among these. */
  update(metrics: readonly MetricRow[]): void {
    const metric = metrics.find((row) => this.#metric !== undefined && keyOf(row) === keyOf(this.#metric));
    if (metric === undefined) return;
    const facts = [metric.type, counted(metric.series, "series", "series"), counted(metric.lines, "line")];
    fill(this.#element, { name: metric.name, facts: facts.join(" · ") });
    find("h2", this.#element).classList.add("mono");
  }

  async #load(): Promise<void> {
    const metric = this.#metric;
    if (metric === undefined) return;
    const parts = (await Promise.all((metric.parts ?? [metric]).map((part) => trackOf(metric, part)))).flat();
    if (metric !== this.#metric) return;
    const [first] = parts;
    if (first === undefined) this.#show([], []);
    else this.#show(first.label === "" ? curvesOf(first.track) : partCurves(parts), first.track.readings);
    fill(this.#element, { waiting: first === undefined ? this.#waitingText(metric) : "" });
  }

  #waitingText({ receiver }: MetricRow): string {
    const dueMs = this.status?.receivers.find(({ id }) => id === receiver)?.nextFlushMs;
    const due =
      this.status && dueMs ? ` The next is in ${span(Math.ceil((dueMs - this.status.timeMs) / 1000) * 1000)}.` : "";
    return `The chart begins with the first flush that holds this metric.${due}`;
  }

  #show(curves: readonly ValueCurve[], readings: readonly Reading[]): void {
    const labels = (list: readonly ValueCurve[]): string => list.map(({ label }) => label).join();
    if (labels(curves) !== labels(this.#curves)) this.#replaceChart(curves);
    this.#curves = curves;
    this.#readings = readings;
    this.#chart?.show(
      readings.map(({ timeMs }) => timeMs),
      curves.map((curve) => readings.map((reading) => curve.of(reading) ?? null)),
    );
    this.#showLegend();
  }

  #replaceChart(curves: readonly ValueCurve[]): void {
    const onPoint = (index: number | undefined): void => {
      this.#pointed = index;
      this.#showLegend();
    };
    this.#chart?.destroy();
    this.#pointed = undefined;
    this.#chart = curves.length > 0 ? new Chart(find("#values"), { curves, hasTimeAxis: true, onPoint }) : undefined;
  }

  #showLegend(): void {
    const reading = this.#readings.at(this.#pointed ?? -1);
    const items = this.#curves.flatMap(({ label, color, of }): LegendItem[] => {
      const value = reading && of(reading);
      return value === undefined ? [] : [{ label, color, value: compact(value) }];
    });
    if (reading) items.push({ label: "at", value: clock(reading.timeMs) });
    if (reading?.truncated) items.push({ label: "from the first 10,000 points", value: "" });
    this.#legend.show(items, true);
  }
}
