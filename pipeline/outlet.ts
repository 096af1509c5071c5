import { type AttributeKeys, keysInBoth, NO_KEYS } from "../model/attribute-keys.ts";
import type { Consumer } from "../model/component.ts";
import { settledBy } from "../model/deadline.ts";
import { addSeriesCosts, type SeriesCost } from "../model/memory.ts";
import { type Batch, countPoints, type StatsdType } from "../model/metrics.ts";
import { RefusedError } from "./inlet.ts";

/** How a consumer would have flushes cut into batches. It holds for everything in front of that consumer. */
type BatchingOption = "needsWholeFlush" | "groupsByAttributes";

/** A processor or exporter, with all that lies behind it. */
export interface Target {
  offer(batch: Batch, points: number): Promise<boolean>;
  wants(option: BatchingOption): boolean;
  underPressure(): boolean;
  deletedAttributes(type: StatsdType): AttributeKeys;
  seriesCost(): SeriesCost;
}

/** Told of each batch once its targets have answered. It was `taken` if any of them took it. */
export type OnSent = (batch: Batch, points: number, taken: boolean) => void;

/** A receiver's or processor's `next`. It outlives reloads, which hold its batches while they change its targets. */
export class Outlet implements Consumer {
  #targets: readonly Target[] = [];
  #onSent?: OnSent;
  #held?: Batch[];
  #midFlush = false;
  #onFlushEnd?: () => void;

  get needsWholeFlush(): boolean {
    return this.#targets.some((target) => target.wants("needsWholeFlush"));
  }

  get groupsByAttributes(): boolean {
    return this.#targets.some((target) => target.wants("groupsByAttributes"));
  }

  get seriesCost(): SeriesCost {
    return this.#targets.map((target) => target.seriesCost()).reduce(addSeriesCosts, {});
  }

  // Fields, so that a component may take them apart from the object.
  readonly underPressure = (): boolean => this.#targets.some((target) => target.underPressure());

  readonly deletedAttributes = (type: StatsdType): AttributeKeys =>
    this.#targets.length === 0
      ? NO_KEYS
      : this.#targets.map((target) => target.deletedAttributes(type)).reduce(keysInBoth);

  readonly consume = (batch: Batch): Promise<void> => {
    if (this.#held !== undefined) {
      this.#held.push(batch);
      return Promise.resolve();
    }
    const sent = this.#send(batch);
    // A refusal is counted already, so a sender that does not look at it must not bring the process down.
    sent.catch(() => {});
    if (!this.#midFlush) this.#onFlushEnd?.();
    return sent;
  };

  connect(targets: readonly Target[], onSent: OnSent): void {
    this.#targets = targets;
    this.#onSent = onSent;
  }

  disconnect(): void {
    this.#targets = [];
  }

  hold(): void {
    this.#held ??= [];
  }

  /** Holds from the end of the flush in progress, so that one interval does not straddle two configs. */
  async holdAfterFlush(deadline: AbortSignal): Promise<void> {
    if (this.#midFlush) {
      const ended = new Promise<void>((resolve) => {
        this.#onFlushEnd = () => {
          this.hold();
          resolve();
        };
      });
      await settledBy(ended, deadline);
      this.#onFlushEnd = undefined;
    }
    this.hold();
  }

  /** Sends what was held, in order, and whatever arrives meanwhile. */
  async release(): Promise<void> {
    for (let batch = this.#held?.shift(); batch !== undefined; batch = this.#held?.shift()) {
      await this.#send(batch).catch(() => {});
    }
    this.#held = undefined;
  }

  async #send(batch: Batch): Promise<void> {
    this.#midFlush = batch.partial === true;
    const points = countPoints(batch);
    const answers = await Promise.all(this.#targets.map((target) => target.offer(batch, points)));
    const taken = answers.includes(true);
    this.#onSent?.(batch, points, taken);
    if (!taken) throw new RefusedError("Every consumer refused the batch");
  }
}
