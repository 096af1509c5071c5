import type { Processor, ProducerContext } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import { MemoryClaim } from "../../model/memory.ts";
import { type Batch, countPoints, type ResourceMetrics } from "../../model/metrics.ts";
import { joinResources } from "../shared/coalesce.ts";
import { deletedBy, UNAFFECTED } from "../shared/deletion.ts";
import { POINT_BYTES } from "../shared/merged-metric.ts";
import { piecesOf, sendEach } from "../shared/pieces.ts";
import type { Config } from "./config.ts";

export class Batcher implements Processor {
  readonly deletedAttributes: ReturnType<typeof deletedBy>;
  readonly #config: Config;
  readonly #context: ProducerContext;
  readonly #sizeTriggers: Counter;
  readonly #timeoutTriggers: Counter;
  readonly #held: (readonly ResourceMetrics[])[] = [];
  #points = 0;
  /** Whether more of the interval follows what is held. */
  #partial = false;
  /** The source of the last batch, and the sources that are in the middle of an interval. */
  #source: Batch["source"];
  readonly #open = new Set<Batch["source"]>();
  /** Whether what is held belongs to an interval that came in several batches. */
  #holdsPart = false;
  readonly #claim = new MemoryClaim("queues");
  #timer: NodeJS.Timeout | undefined;
  /** Sends run one after another, so that the pieces of two batches never interleave. */
  #sending = Promise.resolve();

  constructor(config: Config, context: ProducerContext) {
    this.deletedAttributes = deletedBy(UNAFFECTED, context);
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
    // A batch has one source, and a merging processor must see each source's parts and end under that source.
    const isPart = this.#open.delete(batch.source) || batch.partial === true;
    if (batch.partial) this.#open.add(batch.source);
    if (batch.source !== this.#source && (isPart || this.#holdsPart)) void this.flush();
    this.#source = batch.source;
    this.#holdsPart ||= isPart;
    this.#held.push(batch.resourceMetrics);
    const points = countPoints(batch);
    this.#points += points;
    const hasRoom = this.#claim.hasRoomFor(points * POINT_BYTES);
    this.#claim.add(points * POINT_BYTES);
    this.#partial = batch.partial ?? false;
    if (this.#points === 0) return this.flush();
    if (this.#points >= this.#config.send_batch_size || this.#config.timeout === 0 || !hasRoom) {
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
    const batch = {
      resourceMetrics,
      ...(this.#partial && { partial: true }),
      ...(this.#source && { source: this.#source }),
    };
    const pieces = piecesOf(batch, this.#config.send_batch_max_size || Number.POSITIVE_INFINITY);
    const bytes = this.#points * POINT_BYTES;
    this.#points = 0;
    this.#holdsPart = false;
    this.#sending = this.#sending.then(async () => {
      await sendEach(pieces, this.#context.next);
      this.#claim.subtract(bytes);
    });
    return this.#sending;
  }

  shutdown(): Promise<void> {
    return this.flush();
  }
}
