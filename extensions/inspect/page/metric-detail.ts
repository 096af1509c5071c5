/** The chart of the picked metric. */
import type { MetricRow, Reading, Status, Track } from "../common/api.ts";
import { clock, compact, counted, span } from "../common/format.ts";
import { Chart } from "./chart.ts";
import { ask } from "./client.ts";
import { curvesOf, type ValueCurve } from "./curves.ts";
import { fill, find } from "./dom.ts";
import { keyOf } from "./metric-list.ts";
import { poll } from "./poll.ts";
import { Rows } from "./rows.ts";

interface LegendItem {
  readonly label: string;
  readonly value: string;
  readonly color?: string;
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
    this.#show(undefined);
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
    const { tracks } = await ask("history", { name: metric.name });
    if (metric !== this.#metric) return;
    const track = tracks.find(
      ({ receiver, type, readings }) => receiver === metric.receiver && type === metric.type && readings.length > 0,
    );
    this.#show(track);
    fill(this.#element, { waiting: track === undefined ? this.#waitingText(metric) : "" });
  }

  #waitingText({ receiver }: MetricRow): string {
    const dueMs = this.status?.receivers.find(({ id }) => id === receiver)?.nextFlushMs;
    const due =
      this.status && dueMs ? ` The next is in ${span(Math.ceil((dueMs - this.status.timeMs) / 1000) * 1000)}.` : "";
    return `The chart begins with the first flush that holds this metric.${due}`;
  }

  #show(track: Track | undefined): void {
    const curves = track === undefined ? [] : curvesOf(track);
    const labels = (list: readonly ValueCurve[]): string => list.map(({ label }) => label).join();
    if (labels(curves) !== labels(this.#curves)) this.#replaceChart(curves);
    const readings = track?.readings ?? [];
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
