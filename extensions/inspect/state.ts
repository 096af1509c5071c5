import type { Host } from "../../model/component.ts";
import { MetricHistory } from "./metric-history.ts";
import { NameIndex } from "./name-index.ts";
import { TrafficLog } from "./traffic-log.ts";
import { Watchers } from "./watchers.ts";

const SAMPLE_MS = 2000;

/** What the extension remembers and who is watching. A reload passes it on, so charts and streams go on. */
export class InspectState {
  readonly host: Host;
  readonly traffic = new TrafficLog();
  readonly history = new MetricHistory();
  readonly names: NameIndex;
  readonly watchers = new Watchers();
  #timer: NodeJS.Timeout | undefined = undefined;
  #stopObserving: (() => void) | undefined = undefined;

  constructor(host: Host) {
    this.host = host;
    this.names = new NameIndex(host);
  }

  resume(): void {
    this.#stopObserving = this.host.observe((receiver, batch) => this.history.record(receiver, batch));
    this.#timer = setInterval(() => this.#tick(), SAMPLE_MS).unref();
  }

  pause(): void {
    this.#stopObserving?.();
    clearInterval(this.#timer);
    this.names.clear();
  }

  #tick(): void {
    // A receiver that cannot give its totals costs one sample.
    this.traffic.sample(this.host.probes()).catch(() => {});
    this.watchers.tick();
    this.names.tidy();
    this.history.updateClaim();
  }
}
