import type { Processor, ProducerContext } from "../../model/component.ts";
import { MemoryClaim, type SeriesCost } from "../../model/memory.ts";
import { type Batch, countPoints } from "../../model/metrics.ts";
import { type Deletion, deletedBy, NEEDS_ALL } from "./deletion.ts";
import { resourceKey } from "./identity.ts";
import { POINT_BYTES } from "./merged-metric.ts";
import { HELD_SERIES_COST, Merger } from "./merger.ts";
import { PIECE_POINTS, piecesByAttributes, piecesOf, sendEach } from "./pieces.ts";

/** A processor that changes the identity of series, and merges those that it has made identical. */
export class Rewriter implements Processor {
  readonly seriesCost: SeriesCost | undefined;
  readonly deletedAttributes: ReturnType<typeof deletedBy>;
  readonly #context: ProducerContext;
  readonly #canCollide: boolean;
  readonly #rewrite: (batch: Batch) => Batch;
  readonly #merger: Merger;
  /** The sources whose interval has begun and not ended. */
  readonly #open = new Set<Batch["source"]>();
  readonly #unsent = new MemoryClaim("queues");
  /** Set while a merged flush goes out in pieces, which later batches must not overtake. */
  #sending: Promise<void> | undefined;

  /**
   * `canCollide` says whether `rewrite` can make two series one; only then is its output held until the flush ends.
   * `rewrite` sees every batch once, the one that ends an interval too, and keeps `partial` and `source`.
   */
  constructor(
    context: ProducerContext,
    canCollide: boolean,
    rewrite: (batch: Batch) => Batch,
    deletion: Deletion = NEEDS_ALL,
  ) {
    this.seriesCost = canCollide ? HELD_SERIES_COST : undefined;
    this.deletedAttributes = deletedBy(deletion, context);
    this.#context = context;
    this.#canCollide = canCollide;
    this.#rewrite = rewrite;
    this.#merger = new Merger(context);
  }

  consume(batch: Batch): void | Promise<void> {
    const rewritten = this.#rewrite(batch);
    if (!this.#canCollide) {
      // Resources that an earlier processor made can become equal whatever this one's config is.
      const resources = new Set(rewritten.resourceMetrics.map(({ resource }) => resourceKey(resource)));
      const distinct = resources.size === rewritten.resourceMetrics.length;
      return this.#context.next.consume(distinct ? rewritten : this.#merger.mergeAlone(rewritten));
    }
    if (batch.partial) this.#open.add(batch.source);
    else this.#open.delete(batch.source);
    const merged = this.#merger.merge(rewritten);
    if (!merged.partial || merged.resourceMetrics.length > 0) return this.#send(merged);
  }

  async flush(): Promise<void> {
    const ends = [...this.#open].map((source) => (source ? { resourceMetrics: [], source } : { resourceMetrics: [] }));
    await Promise.all([...ends.map((end) => this.consume(end)), this.#sending]);
  }

  shutdown(): Promise<void> {
    return this.flush();
  }

  #send(batch: Batch): void | Promise<void> {
    const points = countPoints(batch);
    if (points <= PIECE_POINTS && !this.#sending) return this.#context.next.consume(batch);
    this.#unsent.add(points * POINT_BYTES);
    const sending = this.#sendPieces(batch, points, this.#sending).then(() => {
      this.#unsent.subtract(points * POINT_BYTES);
      if (this.#sending === sending) this.#sending = undefined;
    });
    this.#sending = sending;
    return sending;
  }

  async #sendPieces(batch: Batch, points: number, earlier: Promise<void> | undefined): Promise<void> {
    await earlier;
    const { next } = this.#context;
    const cut = next.groupsByAttributes && points > PIECE_POINTS ? piecesByAttributes : piecesOf;
    await sendEach(cut(batch, PIECE_POINTS), next);
  }
}
