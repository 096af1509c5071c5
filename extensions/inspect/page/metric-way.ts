/** The picked metric's way through the agent, and its series. */
import type { MetricRow } from "../common/api.ts";
import type { SeriesRow } from "../common/way.ts";
import { lineRows, seriesHeading, valueText, type WayRow, wayRows } from "../common/way-text.ts";
import { ask } from "./client.ts";
import { fill, fillList, find } from "./dom.ts";
import { keyOf } from "./metric-list.ts";
import { poll } from "./poll.ts";
import { Rows } from "./rows.ts";

export class MetricWay {
  readonly refresh = poll(3000, () => this.#load());
  readonly #element = find("#way");
  readonly #steps = new Rows<WayRow>("#way-rows", {
    template: "#way-row",
    key: ({ label }) => label,
    draw(row, { label, text, tone = "", samples = [], remarks = [] }) {
      fill(row, { label, text });
      fillList(find(".samples", row), samples);
      fillList(find(".remarks", row), remarks);
      row.dataset.tone = tone;
    },
  });
  readonly #series = new Rows<SeriesRow & { readonly shown: string }>("#series-rows", {
    template: "#series-row",
    key: ({ name, labels }) => name + labels,
    draw: (row, series) => fill(row, { labels: series.shown, value: valueText(series) }),
  });
  #metric: MetricRow | undefined = undefined;

  open(metric: MetricRow): void {
    this.#metric = metric;
    this.#element.hidden = false;
    this.#steps.show([], true);
    this.#series.show([], true);
    fill(this.#element, { name: metric.name, series: "Series", absent: "Asking…" });
    this.refresh();
  }

  async #load(): Promise<void> {
    const metric = this.#metric;
    if (metric === undefined) return;
    const why = await ask("why", { name: metric.name });
    if (metric !== this.#metric) return;
    const way = why.ways.find((candidate) => keyOf(candidate) === keyOf(metric));
    const series = (way?.series ?? []).map((row) => ({
      ...row,
      shown: row.name === metric.name ? row.labels || "no tags" : row.name + row.labels,
    }));
    this.#steps.show(way === undefined ? [] : [...wayRows(way, why.timeMs), ...lineRows(why)], way === undefined);
    this.#series.show(series, way === undefined);
    fill(this.#element, { series: way ? seriesHeading(way) : "Series", absent: "It was idle until it expired." });
  }
}
