import type { Processor, ProducerContext } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import { type Batch, countPoints, type ResourceMetrics } from "../../model/metrics.ts";
import { splitBatch } from "../../model/split.ts";
import { joinResources } from "../shared/coalesce.ts";
import type { Config } from "./config.ts";

export class Batcher implements Processor {
  readonly #config: Config;
  readonly #context: ProducerContext;
  readonly #sizeTriggers: Counter;
  readonly #timeoutTriggers: Counter;
  readonly #held: (readonly ResourceMetrics[])[] = [];
  #points = 0;
  /** Whether more of the interval follows what is held. */
  #partial = false;
  #timer: NodeJS.Timeout | undefined;
  /** Sends run one after another, so that the pieces of two batches never interleave. */
  #sending = Promise.resolve();

  constructor(config: Config, context: ProducerContext) {
    this.#config = config;
    this.#context = context;
    this.#sizeTriggers = context.metrics.counter(
      "otelcol_processor_batch_batch_size_trigger_send",
      "Times that a batch was sent because of its size.",
    );
    this.#timeoutTriggers = context.metrics.counter(
      "otelcol_processor_batch_timeout_trigger_send",
      "Times that a batch was sent because of the timeout.",
    );
  }

  consume(batch: Batch): void | Promise<void> {
    // The end of an interval would be lost inside a batch that says that more follows.
    if (batch.partial && !this.#partial) void this.flush();
    this.#held.push(batch.resourceMetrics);
    this.#points += countPoints(batch);
    this.#partial = batch.partial ?? false;
    if (this.#points === 0) return this.flush();
    if (this.#points >= this.#config.send_batch_size || this.#config.timeout === 0) {
      this.#sizeTriggers.add(1);
      return this.flush();
    }
    this.#timer ??= setTimeout(() => {
      this.#timeoutTriggers.add(1);
      void this.flush();
    }, this.#config.timeout);
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#held.length === 0) return this.#sending;
    const resourceMetrics = joinResources(this.#held.splice(0).flat());
    const batch = this.#partial ? { resourceMetrics, partial: true } : { resourceMetrics };
    this.#points = 0;
    this.#sending = this.#sending.then(() => this.#send(batch));
    return this.#sending;
  }

  shutdown(): Promise<void> {
    return this.flush();
  }

  async #send(batch: Batch): Promise<void> {
    for (const piece of splitBatch(batch, this.#config.send_batch_max_size || Number.POSITIVE_INFINITY)) {
      try {
        await this.#context.next.consume(piece);
      } catch {
        // The pipeline has counted and logged the refusal, and the other pieces may fare better.
      }
    }
  }
}
