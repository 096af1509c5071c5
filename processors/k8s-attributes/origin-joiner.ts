/**
 * Merges the origins that have turned out to be one pod, as when its container restarts. That is rare, and merging
 * every point would cost more than all else here, so a flush is held as it came and only those origins are merged.
 */
import type { ProducerContext } from "../../model/component.ts";
import { MemoryClaim } from "../../model/memory.ts";
import { type Batch, countPoints, type Resource, type ResourceMetrics } from "../../model/metrics.ts";
import { UNAFFECTED } from "../shared/deletion.ts";
import { resourceKey } from "../shared/identity.ts";
import { DISTRIBUTION_BYTES, POINT_BYTES } from "../shared/merged-metric.ts";
import { mayHold } from "../shared/merger.ts";
import { sendEach } from "../shared/pieces.ts";
import { Rewriter } from "../shared/rewriter.ts";

function bytesOf(batch: Batch): number {
  let bytes = countPoints(batch) * POINT_BYTES;
  for (const { scopeMetrics } of batch.resourceMetrics) {
    for (const { metrics } of scopeMetrics) {
      for (const { dataPoints } of metrics) {
        if (typeof dataPoints[0]?.value === "object") bytes += dataPoints.length * DISTRIBUTION_BYTES;
      }
    }
  }
  return bytes;
}

/** Tells the entries whose resource is equal to another origin's. Each origin has an object of its own. */
function sharedIn(batches: readonly Batch[]): (entry: ResourceMetrics) => boolean {
  const firsts = new Map<string, Resource>();
  const shared = new Set<string>();
  for (const { resource } of batches.flatMap((batch) => batch.resourceMetrics)) {
    const key = resourceKey(resource);
    if ((firsts.get(key) ?? resource) === resource) firsts.set(key, resource);
    else shared.add(key);
  }
  return ({ resource }) => shared.has(resourceKey(resource));
}

export class OriginJoiner extends Rewriter {
  readonly #context: ProducerContext;
  readonly #enrich: (batch: Batch) => Batch;
  readonly #held = new Map<Batch["source"], Batch[]>();
  readonly #claim = new MemoryClaim("queues");
  /** Set while held batches go out, which later ones must not overtake. */
  #sending: Promise<void> | undefined;

  constructor(context: ProducerContext, enrich: (batch: Batch) => Batch) {
    super(context, true, (batch) => batch, UNAFFECTED);
    this.#context = context;
    this.#enrich = enrich;
  }

  override consume(input: Batch): void | Promise<void> {
    const batch = this.#enrich(input);
    if (!batch.partial && !this.#held.has(batch.source) && !this.#sending) return super.consume(batch);
    const held = this.#held.get(batch.source) ?? [];
    held.push(batch);
    this.#held.set(batch.source, held);
    this.#claim.add(bytesOf(batch));
    if (batch.partial && mayHold(this.#claim)) return;
    this.#held.delete(batch.source);
    const sending = this.#send(held, this.#sending).finally(() => {
      if (this.#sending === sending) this.#sending = undefined;
    });
    this.#sending = sending;
    return sending;
  }

  override async flush(): Promise<void> {
    const ends = [...this.#held.keys()].map((source) => ({ resourceMetrics: [], ...(source && { source }) }));
    await Promise.all([...ends.map((end) => this.consume(end)), this.#sending]);
    await super.flush();
  }

  /** It never rejects, since the pipeline counts what it refuses. */
  async #send(batches: readonly Batch[], earlier: Promise<void> | undefined): Promise<void> {
    await earlier;
    const isShared = sharedIn(batches);
    const alone = batches
      .map((batch) => ({ ...batch, partial: true, resourceMetrics: batch.resourceMetrics.filter((e) => !isShared(e)) }))
      .filter(({ resourceMetrics }) => resourceMetrics.length > 0);
    await sendEach(alone, this.#context.next);
    for (const batch of batches) this.#claim.subtract(bytesOf(batch));
    const shared = batches.flatMap(({ resourceMetrics }) => resourceMetrics.filter(isShared));
    await sendEach([{ ...batches.at(-1), resourceMetrics: shared }], { consume: (batch) => super.consume(batch) });
  }
}
