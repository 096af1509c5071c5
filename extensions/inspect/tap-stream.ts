import type { ServerResponse } from "node:http";
import type { Host } from "../../model/component.ts";
import type { ReceiverProbe, SeenLine, TapFilter } from "../../model/probe.ts";
import type { TapMessage } from "./common/api.ts";
import { jsonLine } from "./common/json-lines.ts";
import { withPod } from "./senders.ts";
import type { Stream } from "./watchers.ts";

/** Room for the deliveries that come in a row after the main thread has been busy. */
const MAX_UNSENT_BYTES = 512 * 1024;

/** Sends lines to one watcher. What it cannot take is counted and let go: nothing waits for it, and nothing piles up. */
export class TapStream implements Stream {
  readonly #host: Host;
  readonly #filter: TapFilter;
  readonly #response: ServerResponse;
  readonly #taps = new Map<ReceiverProbe, () => void>();
  readonly #missed = { slow_reader: 0, rate_limit: 0 };

  constructor(host: Host, filter: TapFilter, response: ServerResponse) {
    this.#host = host;
    this.#filter = filter;
    this.#response = response;
    response.on("drain", () => this.#reportMissed());
    this.tick();
    void this.#announce();
  }

  /** Follows the receivers that reloads add and remove. */
  tick(): void {
    const probes = this.#host.probes();
    const running = new Set(probes.values());
    for (const [probe, stop] of this.#taps) if (!running.has(probe) && this.#taps.delete(probe)) stop();
    for (const [receiver, probe] of probes) {
      if (this.#taps.has(probe)) continue;
      this.#taps.set(
        probe,
        probe.tap(this.#filter, (lines, missed) => this.#pass(receiver, lines, missed)),
      );
    }
  }

  stop(): void {
    for (const stop of this.#taps.values()) stop();
  }

  /** A receiver answers in order, so once it has answered a later question, every line from then on is seen. */
  async #announce(): Promise<void> {
    const probes = [...this.#taps.keys()];
    await Promise.allSettled(probes.map((probe) => probe.recent()));
    this.#send([{ type: "watching", addresses: probes.flatMap((probe) => probe.addresses()) }]);
  }

  #pass(receiver: string, lines: readonly SeenLine[], missed: number): void {
    this.#missed.rate_limit += missed;
    if (this.#response.writableLength > MAX_UNSENT_BYTES) {
      this.#missed.slow_reader += lines.length;
      return;
    }
    this.#send(lines.map((line) => ({ type: "line", receiver, ...withPod(line) })));
    this.#reportMissed();
  }

  #reportMissed(): void {
    for (const cause of ["slow_reader", "rate_limit"] as const) {
      if (this.#missed[cause] > 0) this.#send([{ type: "missed", lines: this.#missed[cause], cause }]);
      this.#missed[cause] = 0;
    }
  }

  #send(messages: readonly TapMessage[]): void {
    this.#response.write(messages.map(jsonLine).join(""));
  }
}
