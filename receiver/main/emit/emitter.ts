/** Turns the ingest thread's chunks into batches for the pipeline. */
import type { Consumer } from "../../../model/component.ts";
import type { HrTime, Scope } from "../../../model/metrics.ts";
import { toHrTime } from "../../../model/time.ts";
import type { Chunk } from "../../worker/aggregate/chunk.ts";
import { BatchBuilder } from "./batch-builder.ts";
import { Directory } from "./directory.ts";

export interface Destination {
  readonly next: Consumer;
  readonly scope: Scope;
}

/** Passes one ingest thread's chunks to the pipeline as batches, and keeps the intervals' bounds. */
export class Emitter {
  readonly directory = new Directory();
  readonly #destination: () => Destination;
  readonly #flushing = new BatchBuilder(this.directory);
  readonly #early = new BatchBuilder(this.directory);
  #start: HrTime;
  #end: HrTime;
  #endMs = Date.now();
  /** A partial batch has gone out, so a batch that ends the interval must follow even if it is empty. */
  #isIntervalOpen = false;

  constructor(destination: () => Destination) {
    this.#destination = destination;
    this.#start = toHrTime(this.#endMs);
    this.#end = this.#start;
  }

  /** Intervals follow each other without a gap, and never run backwards or have no length, whatever the clock does. */
  beginFlush(): void {
    this.#endMs = Math.max(Date.now(), this.#endMs + 1);
    this.#start = this.#end;
    this.#end = toHrTime(this.#endMs);
  }

  add(chunk: Chunk): void {
    this.#flushing.add(chunk, this.#start, this.#end);
  }

  /** Sends what has been added, unless the pipeline wants the whole flush at once and more is to come. */
  async send(isLast: boolean): Promise<void> {
    if (isLast || !this.#destination().next.needsWholeFlush) await this.#consume(this.#flushing, !isLast);
  }

  /** Samples that could not wait for the flush. */
  sendEarly(chunk: Chunk): Promise<void> {
    this.#early.add(chunk, this.#end, this.#end);
    return this.#consume(this.#early, true);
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
