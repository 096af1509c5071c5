import type { Consumer, Context } from "../model/component.ts";
import { settledBy } from "../model/deadline.ts";
import { MemoryClaim } from "../model/memory.ts";
import type { Batch } from "../model/metrics.ts";
import { errorText } from "../model/text.ts";

/** A refusal that has been counted and logged, so that the components it passes on its way up need do neither. */
export class RefusedError extends Error {
  override readonly name = "RefusedError";
}

/** How long the sender waits for a consumer. Waiting paces a large flush; waiting longer would delay the others. */
const PATIENCE_MS = 1000;
/** What a consumer that has outlasted that may have unfinished before further batches are dropped. */
const MAX_UNFINISHED = { points: 1_000_000, batches: 10_000 };
/**
 * When the memory budget has no room for a batch, the sender waits for an earlier one to end. Only when none does for
 * this long are further batches dropped. It is longer than an exporter waits for room in its queue.
 */
const STALLED_AFTER_MS = 10_000;
/** A point, with its part of the batch around it. */
const POINT_BYTES = 200;

/** The way into a processor or exporter. It keeps that consumer's failure or slowness from reaching any other. */
export class Inlet {
  readonly #consumer: Consumer;
  readonly #context: Pick<Context, "logger" | "metrics" | "health">;
  readonly #unfinished = new Set<Promise<void>>();
  #unfinishedPoints = 0;
  /** The unfinished batches, but for the first, which the runtime's part of the budget covers. */
  readonly #memory = new MemoryClaim("queues");
  #pace: "normal" | "slow" | "stalled" = "normal";
  /** For each sender that waits, the way to let it go on and its timer. Undefined once none is made to wait. */
  #waiting: Map<() => void, NodeJS.Timeout> | undefined = new Map();

  constructor(consumer: Consumer, context: Pick<Context, "logger" | "metrics" | "health">) {
    this.#consumer = consumer;
    this.#context = context;
  }

  /** Resolves to false if the consumer refused the batch. It never rejects. */
  async offer(batch: Batch, points: number): Promise<boolean> {
    if (this.#isStalled(points)) return this.#refuse(points, "stalled", "it has not finished with earlier batches");
    try {
      const result = this.#consumer.consume(batch);
      if (result !== undefined) return await this.#follow(Promise.resolve(result), points);
      this.#context.health.clear("consume");
      return true;
    } catch (error) {
      return this.#fail(points, error);
    }
  }

  /** Resolves when the calls now in progress have ended. */
  idle(): Promise<unknown> {
    return Promise.all(this.#unfinished);
  }

  /** Lets every sender go on at once, from now on. The consumer is left with the account of what it has taken. */
  stopPacing(): void {
    for (const letGo of this.#waiting?.keys() ?? []) letGo();
    this.#waiting = undefined;
  }

  /** Waits for the calls in progress. Those that outlast the deadline are counted as lost. */
  async drain(deadline: AbortSignal): Promise<void> {
    if (this.#unfinished.size === 0 || (await settledBy(this.idle(), deadline, 100))) return;
    const points = this.#unfinishedPoints;
    this.#unfinished.clear();
    this.#unfinishedPoints = 0;
    this.#memory.release();
    this.#context.metrics.dropped(points, "shutdown");
    this.#context.logger.error("Gave up on points that were not delivered by the deadline", { points });
  }

  #isStalled(points: number): boolean {
    if (this.#pace === "normal") return false;
    if (this.#unfinishedPoints >= MAX_UNFINISHED.points || this.#unfinished.size >= MAX_UNFINISHED.batches) return true;
    return this.#pace === "stalled" && this.#lacksRoomFor(points);
  }

  #lacksRoomFor(points: number): boolean {
    return this.#unfinished.size > 0 && !this.#memory.hasRoomFor(points * POINT_BYTES);
  }

  #follow(result: Promise<void>, points: number): Promise<boolean> {
    const lacksRoom = this.#lacksRoomFor(points);
    const bytes = this.#unfinished.size === 0 ? 0 : points * POINT_BYTES;
    this.#memory.add(bytes);
    return new Promise((resolve) => {
      const letGo = (taken = true): void => {
        clearTimeout(this.#waiting?.get(letGo));
        this.#waiting?.delete(letGo);
        resolve(taken);
      };
      const loseInterest = (): void => {
        if (this.#pace !== "stalled") this.#pace = lacksRoom ? "stalled" : "slow";
        letGo();
      };
      if (this.#waiting === undefined || (this.#pace !== "normal" && !lacksRoom)) letGo();
      else this.#waiting.set(letGo, setTimeout(loseInterest, lacksRoom ? STALLED_AFTER_MS : PATIENCE_MS).unref());
      const finish = (failure?: { readonly error: unknown }): void => {
        // Absent once `drain` has counted it.
        if (this.#unfinished.delete(call)) {
          this.#unfinishedPoints -= points;
          this.#memory.subtract(bytes);
          if (failure) this.#fail(points, failure.error);
          else this.#context.health.clear("consume");
        }
        // When its own sender has gone on, its place passes to the one that has waited longest.
        if (!this.#waiting?.has(letGo)) this.#waiting?.keys().next().value?.();
        letGo(failure === undefined);
        this.#noteProgress();
      };
      const call: Promise<void> = result.then(
        () => finish(),
        (error) => finish({ error }),
      );
      this.#unfinished.add(call);
      this.#unfinishedPoints += points;
    });
  }

  #noteProgress(): void {
    for (const timer of this.#waiting?.values() ?? []) timer.refresh();
    if (this.#unfinished.size === 0) this.#pace = "normal";
    else if (this.#pace === "stalled") this.#pace = "slow";
  }

  #fail(points: number, error: unknown): false {
    return error instanceof RefusedError ? false : this.#refuse(points, "refused", errorText(error));
  }

  #refuse(points: number, reason: string, why: string): false {
    this.#context.metrics.dropped(points, reason);
    this.#context.health.report("consume", `refused a batch: ${why}`);
    this.#context.logger.warnLimited("Refused a batch", { points, error: why });
    return false;
  }
}
