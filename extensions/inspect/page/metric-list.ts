/** The search box and the table of metrics. */
import type { MetricRow, Metrics } from "../common/api.ts";
import { compact, span, whole } from "../common/format.ts";
import { markOf } from "../common/way-text.ts";
import { ask } from "./client.ts";
import { fill, find, setShare } from "./dom.ts";
import { poll } from "./poll.ts";
import { Rows } from "./rows.ts";

const LIMIT = 100;

export interface MetricListEvents {
  onPick(metric: MetricRow): void;
  onAnswer(answer: Metrics, search: string): void;
}

export function keyOf({ receiver, type, name }: Pick<MetricRow, "receiver" | "type" | "name">): string {
  return `${receiver}\n${type}\n${name}`;
}

export class MetricList {
  readonly refresh = poll(2000, () => this.#load());
  readonly #events: MetricListEvents;
  readonly #search = find<HTMLInputElement>("#search");
  readonly #rows = new Rows<MetricRow>("#metric-rows", {
    template: "#metric-row",
    key: keyOf,
    draw: (row, metric) => this.#draw(row, metric),
  });
  #sort = "rate";
  #picked = "";
  #highestRate = 0;
  #hasReceivers = false;
  /** The search and the order of what is shown. */
  #shown = "";
  /** Picks from the next answer: the metric of this name, or else the first. */
  #awaited: string | undefined = undefined;

  constructor(events: MetricListEvents) {
    this.#events = events;
    this.#search.addEventListener("input", this.refresh);
    this.#search.addEventListener("keydown", ({ key }) => key === "Enter" && this.open(this.#search.value));
    this.#rows.element.addEventListener("click", ({ target }) => this.#pick(this.#rows.itemAt(target)));
    for (const heading of document.querySelectorAll<HTMLElement>("[data-sort]")) {
      heading.addEventListener("click", () => this.#sortBy(heading));
    }
  }

  /** Searches for the name, and picks its metric. */
  open(name: string): void {
    this.#search.value = name;
    this.#awaited = name;
    this.refresh();
  }

  #sortBy(heading: HTMLElement): void {
    find("[aria-sort]").removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", "descending");
    this.#sort = heading.dataset.sort ?? "rate";
    this.refresh();
  }

  async #load(): Promise<void> {
    const [search, sort] = [this.#search.value.trim(), this.#sort];
    const answer = await ask("metrics", { search, sort, limit: LIMIT });
    if (search !== this.#search.value.trim()) return;
    const { metrics, matched, windowMs } = answer;
    const isNewQuestion = this.#shown !== `${sort} ${search}`;
    this.#shown = `${sort} ${search}`;
    this.#highestRate = Math.max(...metrics.map((metric) => metric.linesPerSecond));
    this.#hasReceivers = metrics.some(({ receiver }) => receiver !== metrics[0].receiver);
    this.#rows.show(metrics, isNewQuestion || matched === 0);
    if (isNewQuestion) find("#metrics .scroll").scrollTop = 0;
    const count = matched > metrics.length ? `top ${metrics.length} of ${whole(matched)}` : whole(matched);
    fill(find("#metrics"), {
      count: matched === 0 ? "" : `${count} · rates over ${span(Math.round(windowMs / 1000) * 1000)}`,
    });
    if (this.#awaited !== undefined) this.#pick(metrics.find(({ name }) => name === this.#awaited) ?? metrics.at(0));
    this.#awaited = undefined;
    this.#markPicked();
    this.#events.onAnswer(answer, search);
  }

  #draw(row: HTMLElement, metric: MetricRow): void {
    const { name, receiver, type, linesPerSecond, estimatedPerSecond, series, losses = [] } = metric;
    const mark = markOf(losses);
    fill(row, { mark: mark.text });
    find(".mark", row).dataset.tone = mark.tone;
    find(".mark", row).title = losses.map(({ component, reason }) => `${component}: ${reason}`).join("\n");
    const [rate, estimated] = [compact(linesPerSecond), compact(estimatedPerSecond)];
    const label = this.#hasReceivers ? `${name} (${receiver})` : name;
    fill(row, { name: label, type, rate, estimated: estimated === rate ? "" : estimated, series: whole(series) });
    find(".pick", row).title = find(".pick", row).textContent ?? "";
    setShare(find(".share", row), linesPerSecond, this.#highestRate);
  }

  #pick(metric: MetricRow | undefined): void {
    if (metric === undefined) return;
    this.#picked = keyOf(metric);
    this.#markPicked();
    this.#events.onPick(metric);
  }

  /** The table is one stop for the Tab key: its picked row, or else its first. */
  #markPicked(): void {
    const buttons = [...this.#rows.element.querySelectorAll("button")];
    const picked = buttons.find((button) => keyOf(this.#rows.itemAt(button) as MetricRow) === this.#picked);
    for (const button of buttons) {
      button.ariaCurrent = button === picked ? "true" : null;
      button.tabIndex = button === (picked ?? buttons[0]) ? 0 : -1;
    }
  }
}
