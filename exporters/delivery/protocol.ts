/** What a push exporter supplies to the shared queue and retry: how to encode a batch, and how to send one request. */
import type { Batch } from "../../model/metrics.ts";
import type { ExportedNames } from "../../model/pipeline-probe.ts";

/** Bytes and a count, and nothing else, so that it can wait on disk. `body` must hold all that `send` needs. */
export interface ExportRequest {
  readonly body: Uint8Array;
  readonly points: number;
}

/** A request that the backend took, though perhaps not whole. It is never retried. */
export interface PartialSuccess {
  readonly rejectedPoints: number;
  /** The snake_case reason under which the rejected points are counted. */
  readonly reason: string;
  readonly message: string;
}

/** How much of a reply that accepts a request is read. Its list of rejected points can be long. */
export const MAX_SUCCESS_REPLY_BYTES = 4 * 1024 * 1024;

/** Says that the request's first `points` are delivered, whatever becomes of the attempt. */
export type Progress = (points: number) => void;

/** A failure that the protocol has classified. Any other error from `send` is taken for a network fault and retried. */
export class ExportError extends Error {
  override readonly name = "ExportError";
  readonly retryable: boolean;
  /** The backend's own hint. */
  readonly retryAfterMs?: number;

  constructor(message: string, options: { readonly retryable: boolean; readonly retryAfterMs?: number }) {
    super(message);
    this.retryable = options.retryable;
    this.retryAfterMs = options.retryAfterMs;
  }
}

export interface PushProtocol {
  /**
   * Names the layout of request bodies, with a version, such as `otlp-proto/1`. A request that was queued before a
   * restart or a reload is only sent by a protocol with the same format.
   */
  readonly format: string;
  /** Where requests go, for errors to name. It holds no secret. */
  readonly url?: string;
  /** Send one request at a time, in order, through retries too. */
  readonly ordered?: boolean;
  /** `encode` obeys `maxBytes`, so `sending_queue.batch.max_size` may be given in bytes. */
  readonly splitsByBytes?: boolean;
  /** How many points it holds back for a later batch. It is read between two calls of `encode`. */
  readonly heldPoints?: number;
  /**
   * Turns a batch into requests that fit the backend's limits, counting as dropped any point that it leaves out. Calls
   * never overlap, and other work runs between two requests, so yield each as soon as it is made.
   */
  encode(batch: Batch, maxBytes?: number): Iterable<ExportRequest> | AsyncIterable<ExportRequest>;
  /**
   * One attempt. `signal` aborts at the `timeout`, and at the shutdown deadline. `progress` is for a protocol that
   * delivers a request piece by piece.
   */
  send(request: ExportRequest, signal: AbortSignal, progress?: Progress): Promise<PartialSuccess | undefined>;
  /** For `explain`. */
  preview?(batch: Batch): readonly string[] | Promise<readonly string[]>;
  /** For inspection, as in `Exporter`. */
  exportedAs?(batch: Batch): ExportedNames;
  /** `handover` is what the previous protocol's `handOver` gave. `enqueue` adds requests that no batch caused. */
  start?(handover: unknown, enqueue: (request: ExportRequest) => void): void | Promise<void>;
  /** State for the protocol that replaces this one in a reload. `close` follows. */
  handOver?(): unknown;
  /** Releases connections and timers, after the last attempt. Safe without a start. */
  close?(): void | Promise<void>;
}
