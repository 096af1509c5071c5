/** Turns the ingest thread's chunks into batches for the pipeline. */
import type { Consumer } from "../../../model/component.ts";
import { countPoints, type Scope } from "../../../model/metrics.ts";
import type { Chunk } from "../../worker/aggregate/chunk.ts";
import { BatchBuilder } from "./batch-builder.ts";
import { Directory } from "./directory.ts";
import { Intervals } from "./intervals.ts";

export interface Destination {
  readonly next: Consumer;
  readonly scope: Scope;
}

/** Passes one ingest thread's chunks to the pipeline as batches, and keeps the intervals' bounds. */
export class Emitter {
  readonly directory = new Directory();
  readonly intervals = new Intervals();
  readonly #destination: () => Destination;
  readonly #flushing = new BatchBuilder(this.directory);
  readonly #early = new BatchBuilder(this.directory);
  /** A partial batch has gone out, so a batch that ends the interval must follow even if it is empty. */
  #isIntervalOpen = false;
  /**
   * While the pipeline takes a batch of the flush: the chunks that have come since. They stay columns of numbers until
   * it is done, so that the young generation need not hold two batches.
   */
  #waiting: Chunk[] | undefined = undefined;

  constructor(destination: () => Destination) {
    this.#destination = destination;
  }

  add(chunk: Chunk): void {
    if (this.#waiting !== undefined) this.#waiting.push(chunk);
    else this.#flushing.add(chunk, this.intervals.start, this.intervals.end);
  }

  /** Gives up the points that have been added and not sent, and returns their number. */
  discard(): number {
    const { scope } = this.#destination();
    this.#addWaiting();
    return countPoints(this.#flushing.take(scope, false));
  }

  /** Sends what has been added, unless the pipeline wants the whole flush at once and more is to come. */
  async send(isLast: boolean): Promise<void> {
    if (!isLast && this.#destination().next.needsWholeFlush) return;
    this.#waiting = [];
    await this.#consume(this.#flushing, !isLast);
    this.#addWaiting();
  }

  /** Samples that could not wait for the flush. */
  sendEarly(chunk: Chunk): Promise<void> {
    // It may use what the chunks before it define.
    this.#addWaiting();
    this.#early.add(chunk, this.intervals.end, this.intervals.end);
    return this.#consume(this.#early, true);
  }

  #addWaiting(): void {
    const chunks = this.#waiting ?? [];
    this.#waiting = undefined;
    for (const chunk of chunks) this.add(chunk);
  }

  async #consume(builder: BatchBuilder, partial: boolean): Promise<void> {
    if (builder.isEmpty && (partial || !this.#isIntervalOpen)) return;
    this.#isIntervalOpen = partial;
    const { next, scope } = this.#destination();
    try {
      await next.consume(builder.take(scope, partial));
    } catch {
      // The pipeline has counted and logged the refusal.
    }
  }
}
