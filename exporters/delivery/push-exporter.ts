/** Makes an exporter of a protocol, with the shared queue, retry, timeout and accounts. */

import { setImmediate as otherWork } from "node:timers/promises";
import { ConfigError } from "../../config/error.ts";
import type { Context, Exporter } from "../../model/component.ts";
import { settledBy } from "../../model/deadline.ts";
import type { SeriesCost } from "../../model/memory.ts";
import { type Batch, countPoints } from "../../model/metrics.ts";
import { splitBatch } from "../../model/split.ts";
import { errorText } from "../../model/text.ts";
import { storeFor } from "../../pipeline/extensions.ts";
import { SERIES_COSTS } from "../shared/series-costs.ts";
import { Accounts, publishQueueMetrics } from "./accounts.ts";
import { type DeliveryConfig, type QueueConfig, queueLimits } from "./config.ts";
import type { ExportRequest, PushProtocol } from "./protocol.ts";
import type { QueuedRequest } from "./queued-request.ts";
import { Sender } from "./sender.ts";
import { type Route, SendingQueue, WIND_UP_MS } from "./sending-queue.ts";

/** How long a reload lets a working backend take what is queued, in case the next config cannot send it. */
const CATCH_UP_MS = 1000;

export interface PushExporter extends Exporter {
  start(handover?: unknown): Promise<void>;
  /** Resolves when the batch is encoded and queued. It never rejects. */
  consume(batch: Batch): Promise<void>;
  flush(deadline: AbortSignal): Promise<void>;
  prepareShutdown(): void;
  shutdown(deadline: AbortSignal): Promise<void>;
  handOver(deadline: AbortSignal): Promise<unknown>;
  queue(): ReturnType<NonNullable<Exporter["queue"]>>;
  /** Queues a request that is already encoded. */
  enqueue(request: ExportRequest): void;
  /** Resolves when what is queued now would survive a crash, as far as the queue has a working store. */
  written(): Promise<void>;
  /**
   * Instead of `shutdown`: lets open attempts end, and gives `adopt` what was not delivered, oldest first. A request
   * is deleted only once it is adopted. From the first that is not, the rest is left as by a shutdown.
   */
  takeBack(deadline: AbortSignal, adopt: Adopt): Promise<void>;
}

/** Says whether the caller has taken over the request, and the accounting for its points. */
type Adopt = (request: ExportRequest) => Promise<boolean>;

interface Handover {
  readonly queue: SendingQueue;
  readonly protocol: unknown;
}

/** Call it in a factory's `create`. `config` holds the keys of `deliveryKeys`. */
export function createPushExporter(config: DeliveryConfig, context: Context, protocol: PushProtocol): PushExporter {
  return new QueuedExporter(config, context, protocol);
}

class QueuedExporter implements PushExporter {
  readonly preview: Exporter["preview"];
  readonly exportedAs: Exporter["exportedAs"];
  /** An exporter whose requests are much larger than OTLP's replaces it. */
  seriesCost: SeriesCost = SERIES_COSTS.otlp;
  readonly #context: Context;
  readonly #protocol: PushProtocol;
  readonly #route: Route;
  readonly #requestLimit: RequestLimit;
  #queue: SendingQueue;
  /** Batches are encoded one after another, so that their requests keep their order. */
  #encoded: Promise<void> = Promise.resolve();
  /** Points that `consume` has taken and that are in no request yet. */
  #unencoded = 0;
  /** A shutdown has counted those as lost. */
  #abandoned = false;
  #stopped?: Promise<void>;

  constructor({ timeout, retry_on_failure, sending_queue }: DeliveryConfig, context: Context, protocol: PushProtocol) {
    const { enabled, storage } = sending_queue;
    const ordered = protocol.ordered ?? false;
    this.preview = protocol.preview?.bind(protocol);
    this.exportedAs = protocol.exportedAs?.bind(protocol);
    this.#context = context;
    this.#protocol = protocol;
    this.#requestLimit = requestLimit(sending_queue, protocol);
    this.#route = {
      sender: new Sender(protocol, timeout),
      accounts: new Accounts(context, protocol.url),
      retry: retry_on_failure,
      limits: queueLimits(sending_queue, ordered),
      ordered,
      store: enabled && storage ? storeFor(context, storage, "exporter", ["sending_queue", "storage"]) : undefined,
    };
    this.#queue = new SendingQueue(this.#route);
  }

  async start(handover?: unknown): Promise<void> {
    const previous = handover as Handover | undefined;
    // A failed reload may start an exporter that has already handed over.
    this.#stopped = undefined;
    this.#abandoned = false;
    this.#route.sender.reopen();
    // Until nothing can fail any more, the predecessor's queue is left alone and new requests wait here.
    let early: ExportRequest[] | undefined = [];
    await this.#protocol.start?.(previous?.protocol, (request) =>
      early ? early.push(request) : this.enqueue(request),
    );
    const queue = previous?.queue ?? this.#queue;
    const found = await queue.attach(this.#route);
    this.#queue = queue;
    for (const request of early) this.enqueue(request);
    early = undefined;
    if (found.length > 0) this.#context.logger.info("Sending requests that were queued on disk", amountOf(found));
    publishQueueMetrics(this.#context, () => this.queue());
    this.#route.accounts.open();
  }

  consume(batch: Batch): Promise<void> {
    this.#unencoded += countPoints(batch);
    this.#encoded = this.#encoded.then(() => this.#encode(batch));
    return this.#encoded;
  }

  enqueue(request: ExportRequest): void {
    this.#queue.add(request, this.#protocol.format);
  }

  queue(): ReturnType<PushExporter["queue"]> {
    const { sizer, capacity } = this.#route.limits;
    return { size: this.#queue.backlog.size(sizer), capacity, bytes: this.#queue.backlog.bytes };
  }

  async flush(deadline: AbortSignal): Promise<void> {
    await settledBy(this.#encoded, deadline);
    await this.#queue.flush(deadline);
  }

  async handOver(deadline: AbortSignal): Promise<Handover> {
    await settledBy(this.#encoded, deadline);
    await settledBy(this.#queue.catchUp(AbortSignal.timeout(CATCH_UP_MS)), deadline);
    const handover = { queue: this.#queue, protocol: this.#protocol.handOver?.() };
    this.#queue.detach();
    this.#stopped = Promise.resolve();
    return handover;
  }

  prepareShutdown(): void {
    this.#queue.prepareShutdown();
  }

  shutdown(deadline: AbortSignal): Promise<void> {
    this.#stopped ??= this.#shutDown(deadline);
    return this.#stopped;
  }

  written(): Promise<void> {
    return this.#queue.backlog.written();
  }

  async takeBack(deadline: AbortSignal, adopt: Adopt): Promise<void> {
    const { accounts } = this.#route;
    this.#stopped = Promise.resolve();
    await settledBy(this.#encoded, deadline);
    await this.#queue.close(deadline, false);
    for (const request of [...this.#queue.backlog]) {
      const content = await request.load().catch(() => undefined);
      if (content?.format !== this.#protocol.format) {
        accounts.gaveUp(request.points, content ? "format_changed" : "storage_damaged", "it cannot be re-routed");
      } else if (!(await adopt({ body: content.body, points: request.points }))) {
        return this.#shutDown(AbortSignal.abort());
      }
      await this.#queue.backlog.remove(request, accounts);
    }
    accounts.clearProblems();
  }

  async #shutDown(deadline: AbortSignal): Promise<void> {
    const { accounts } = this.#route;
    const { backlog } = this.#queue;
    this.#abandoned = !(await settledBy(this.#encoded, deadline));
    // Sending would compete with the writes, and may never succeed.
    await settledBy(backlog.written(), deadline);
    await this.#queue.close(deadline, true);
    // A disk that hangs must not keep the loss from being counted.
    await settledBy(backlog.saveTheRest(accounts), deadline, 2 * WIND_UP_MS);
    const kept = [...backlog].filter((request) => request.address !== undefined);
    const lost = [...backlog].filter((request) => request.address === undefined);
    if (kept.length > 0) this.#context.logger.warn("Undelivered data stays on disk for the next start", amountOf(kept));
    const points = amountOf(lost).points + this.#unencoded;
    if (lost.length === 0 && points === 0) return;
    accounts.lost(points, "shutdown");
    // After a reload the process goes on, and needs their memory.
    for (const request of lost) void backlog.remove(request, accounts);
    const error = errorText(this.#queue.lastError ?? "the shutdown deadline passed");
    this.#context.logger.error("Could not deliver data before shutdown; dropping it", {
      requests: lost.length,
      points,
      error,
      url: this.#protocol.url,
    });
  }

  async #encode(batch: Batch): Promise<void> {
    const { points, bytes } = this.#requestLimit;
    for (const part of points === undefined ? [batch] : splitBatch(batch, points)) {
      if (this.#abandoned) return;
      let left = countPoints(part) + this.#heldPoints;
      try {
        for await (const request of this.#protocol.encode(part, bytes)) {
          await this.#queue.roomFor(request);
          if (this.#abandoned) return;
          this.enqueue(request);
          const taken = Math.min(request.points, left);
          left -= taken;
          this.#unencoded -= taken;
          await otherWork();
        }
      } catch (error) {
        if (!this.#abandoned) this.#route.accounts.gaveUp(left - this.#heldPoints, "encode_failed", error);
      }
      if (!this.#abandoned) this.#unencoded -= left - this.#heldPoints;
    }
  }

  get #heldPoints(): number {
    return this.#protocol.heldPoints ?? 0;
  }
}

interface RequestLimit {
  readonly points?: number;
  readonly bytes?: number;
}

function requestLimit({ batch, sizer }: QueueConfig, protocol: PushProtocol): RequestLimit {
  if (!batch?.max_size) return {};
  if ((batch.sizer ?? sizer) !== "bytes") return { points: batch.max_size };
  if (protocol.splitsByBytes) return { bytes: batch.max_size };
  const message = "this exporter keeps its backend's own byte limit; remove max_size, or count it with sizer: items";
  throw new ConfigError({ path: ["sending_queue", "batch", "max_size"], message });
}

function amountOf(requests: readonly QueuedRequest[]): { requests: number; points: number } {
  return { requests: requests.length, points: requests.reduce((sum, request) => sum + request.undeliveredPoints, 0) };
}
