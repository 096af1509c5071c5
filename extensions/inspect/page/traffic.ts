/** The four charts at the top. */
import type { ReceiverState, Status, TrafficSample } from "../common/api.ts";
import { clock, compact, counted, span } from "../common/format.ts";
import { Chart } from "./chart.ts";
import { clone, fill, find } from "./dom.ts";

interface TileSpec {
  readonly title: string;
  readonly color: string;
  readonly figure: Exclude<keyof TrafficSample, "timeMs" | "droppedPerSecond">;
  readonly total?: keyof Pick<ReceiverState, "accepted" | "rejected" | "kernelDrops">;
  /** Anything above zero deserves a look. */
  readonly isTrouble?: boolean;
}

const TILES: readonly TileSpec[] = [
  { title: "Lines/s", color: "--blue", figure: "acceptedPerSecond", total: "accepted" },
  { title: "Rejected/s", color: "--amber", figure: "rejectedPerSecond", total: "rejected", isTrouble: true },
  { title: "Kernel drops/s", color: "--red", figure: "kernelDropsPerSecond", total: "kernelDrops", isTrouble: true },
  { title: "Series", color: "--violet", figure: "series" },
];

class Tile {
  readonly #spec: TileSpec;
  readonly #element = clone("#tile");
  readonly #chart: Chart;
  #samples: readonly TrafficSample[] = [];
  #note = "";
  #pointed: number | undefined = undefined;

  constructor(spec: TileSpec) {
    this.#spec = spec;
    find("#traffic").append(this.#element);
    fill(this.#element, { title: spec.title });
    const onPoint = (index: number | undefined): void => {
      this.#pointed = index;
      this.#showFigure();
    };
    this.#chart = new Chart(find(".chart", this.#element), { curves: [{ color: spec.color, shape: "area" }], onPoint });
  }

  show(samples: readonly TrafficSample[], { receivers, timeMs }: Status): void {
    const { figure, total, title } = this.#spec;
    const period = `last ${span(timeMs - (samples.at(0)?.timeMs ?? timeMs))}`;
    this.#samples = samples;
    this.#note = total ? `${compact(receivers.reduce((sum, receiver) => sum + receiver[total], 0))} in all` : period;
    find(".chart", this.#element).ariaLabel = `${title}, ${period}, ${counted(samples.length, "point")}`;
    this.#chart.show(
      samples.map((sample) => sample.timeMs),
      [samples.map((sample) => sample[figure])],
    );
    this.#showFigure();
  }

  #showFigure(): void {
    const { figure, isTrouble, color } = this.#spec;
    const sample = this.#samples.at(this.#pointed ?? -1);
    if (sample === undefined) return;
    const note = this.#pointed === undefined ? this.#note : `at ${clock(sample.timeMs)}`;
    fill(this.#element, { value: compact(sample[figure]), note });
    find("strong", this.#element).style.color = isTrouble && sample[figure] > 0 ? `var(${color})` : "";
  }
}

export class TrafficCharts {
  readonly #tiles = TILES.map((spec) => new Tile(spec));

  /** Lines that the config drops are no trouble, so they have a card of their own and are not drawn as rejected. */
  show(samples: readonly TrafficSample[], status: Status): void {
    const faulty = samples.map((sample) => ({
      ...sample,
      rejectedPerSecond: Math.max(sample.rejectedPerSecond - (sample.droppedPerSecond ?? 0), 0),
    }));
    const receivers = status.receivers.map((own) => ({ ...own, rejected: own.rejected - (own.dropped ?? 0) }));
    for (const tile of this.#tiles) tile.show(faulty, { ...status, receivers });
    const dropped = status.receivers.reduce((sum, { dropped = 0 }) => sum + dropped, 0);
    fill(find("#more"), { dropped: dropped > 0 ? `${compact(dropped)} in all` : "" });
  }
}
