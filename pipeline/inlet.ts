import type { Consumer, Context } from "../model/component.ts";
import { settledBy } from "../model/deadline.ts";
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

/** The way into a processor or exporter. It keeps that consumer's failure or slowness from reaching any other. */
export class Inlet {
  readonly #consumer: Consumer;
  readonly #context: Pick<Context, "logger" | "metrics" | "health">;
  readonly #unfinished = new Set<Promise<void>>();
  #unfinishedPoints = 0;
  #slow = false;
  /** For each sender that waits, the way to let it go on. Undefined once senders are made to wait no more. */
  #waiting: Set<() => void> | undefined = new Set();

  constructor(consumer: Consumer, context: Pick<Context, "logger" | "metrics" | "health">) {
    this.#consumer = consumer;
    this.#context = context;
  }

  /** Resolves to false if the consumer refused the batch. It never rejects. */
  async offer(batch: Batch, points: number): Promise<boolean> {
    if (this.#isStalled()) return this.#refuse(points, "stalled", "it has not finished with earlier batches");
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
    for (const letGo of this.#waiting ?? []) letGo();
    this.#waiting = undefined;
  }

  /** Waits for the calls in progress. Those that outlast the deadline are counted as lost. */
  async drain(deadline: AbortSignal): Promise<void> {
    if (this.#unfinished.size === 0 || (await settledBy(this.idle(), deadline, 100))) return;
    const points = this.#unfinishedPoints;
    this.#unfinished.clear();
    this.#unfinishedPoints = 0;
    this.#context.metrics.dropped(points, "shutdown");
    this.#context.logger.error("Gave up on points that were not delivered by the deadline", { points });
  }

  #isStalled(): boolean {
    return (
      this.#slow && (this.#unfinishedPoints >= MAX_UNFINISHED.points || this.#unfinished.size >= MAX_UNFINISHED.batches)
    );
  }

  #follow(result: Promise<void>, points: number): Promise<boolean> {
    return new Promise((resolve) => {
      const loseInterest = (): void => {
        this.#slow = true;
        resolve(true);
      };
      const waiting = this.#slow ? undefined : this.#waiting?.add(loseInterest);
      if (waiting === undefined) loseInterest();
      const timer = waiting && setTimeout(loseInterest, PATIENCE_MS).unref();
      const finish = (failure?: { readonly error: unknown }): void => {
        clearTimeout(timer);
        waiting?.delete(loseInterest);
        // Absent once `drain` has counted it.
        if (this.#unfinished.delete(call)) {
          this.#unfinishedPoints -= points;
          if (failure) this.#fail(points, failure.error);
          else this.#context.health.clear("consume");
        }
        if (this.#unfinished.size === 0) this.#slow = false;
        resolve(failure === undefined);
      };
      const call: Promise<void> = result.then(
        () => finish(),
        (error) => finish({ error }),
      );
      this.#unfinished.add(call);
      this.#unfinishedPoints += points;
    });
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
