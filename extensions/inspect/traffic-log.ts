import type { ReceiverProbe, ReceiverTotals } from "../../model/probe.ts";
import type { TrafficSample } from "./common/api.ts";

const MAX_SAMPLES = 300;
const NOTHING: ReceiverTotals = { accepted: 0, rejected: 0, dropped: 0, kernelDrops: 0, series: 0 };

/** The latest rates of all receivers together. */
export class TrafficLog {
  readonly samples: TrafficSample[] = [];
  /** By probe, so that a receiver that a reload adds or removes causes no jump. */
  readonly #totals = new WeakMap<ReceiverProbe, ReceiverTotals>();
  #sampledMs = performance.now();

  async sample(probes: ReadonlyMap<string, ReceiverProbe>): Promise<void> {
    const seconds = (performance.now() - this.#sampledMs) / 1000;
    this.#sampledMs = performance.now();
    const sample = {
      timeMs: Date.now(),
      acceptedPerSecond: 0,
      rejectedPerSecond: 0,
      droppedPerSecond: 0,
      kernelDropsPerSecond: 0,
      series: 0,
    };
    for (const probe of probes.values()) {
      const before = this.#totals.get(probe) ?? NOTHING;
      const now = await probe.totals();
      this.#totals.set(probe, now);
      sample.acceptedPerSecond += (now.accepted - before.accepted) / seconds;
      sample.rejectedPerSecond += (now.rejected - before.rejected) / seconds;
      sample.droppedPerSecond += (now.dropped - before.dropped) / seconds;
      sample.kernelDropsPerSecond += (now.kernelDrops - before.kernelDrops) / seconds;
      sample.series += now.series;
    }
    if (this.samples.push(sample) > MAX_SAMPLES) this.samples.shift();
  }
}
