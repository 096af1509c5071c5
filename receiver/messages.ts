/** What passes between the main thread and the ingest thread. */
import type { ThreadLedgers } from "../model/memory.ts";
import type { Notice, SeenLine, TapFilter } from "../model/probe.ts";
import type { Reason } from "./accounts.ts";
import type { Alert } from "./alerts.ts";
import type { Chunk } from "./worker/aggregate/chunk.ts";
import type { Grouping } from "./worker/aggregate/flush-order.ts";
import type { SavedGauge } from "./worker/aggregate/saved-gauges.ts";
import type { SeriesList } from "./worker/aggregate/series-index.ts";
import type { Downstream, IngestSettings } from "./worker/ingest/settings.ts";
import type { Binding, ListenSettings } from "./worker/transport/listen.ts";

export interface Settings {
  readonly listen: ListenSettings;
  readonly ingest: IngestSettings;
}

export interface WorkerInput {
  readonly accounts: SharedArrayBuffer;
  readonly ledgers: ThreadLedgers;
  /** What a crashed thread left open, to go on reading with nothing lost from the sockets' queues. */
  readonly inherited?: Binding;
  readonly wakeFd?: number;
}

/** What the main thread can ask. Calls are answered in order. */
export interface IngestApi {
  /** Starts listening, or moves to new settings. Sockets whose settings are unchanged stay open. */
  configure(settings: Settings, gauges: readonly SavedGauge[]): Promise<Binding>;
  /** Comes right after `configure`, and again after each reload. */
  setDownstream(downstream: Downstream): void;
  /** Reads what the sockets hold, and opens a flush of all that has been read. */
  beginFlush(grouping: Grouping): Promise<void>;
  /** Reports the flush's next chunk. False after the last. */
  continueFlush(): boolean;
  /** Reads what the sockets hold and closes them. */
  stopListening(): Promise<void>;
  saveGauges(): SavedGauge[];
  /** Reports a chunk with any metrics not yet told of, then gives every metric's activity. */
  countMetrics(): Float64Array;
  listSeries(): SeriesList;
  recent(): { rejected: SeenLine[]; notices: Notice[] };
  setTap(id: number, filter: TapFilter | undefined): void;
}

export interface Call {
  readonly id: number;
  readonly method: keyof IngestApi;
  readonly args: readonly unknown[];
}

/** What the ingest thread says unasked. */
export type Report =
  | { readonly type: "chunk"; readonly chunk: Chunk; readonly early: boolean }
  | { readonly type: "rejected"; readonly reason: Reason; readonly seen: SeenLine }
  | { readonly type: "alert"; readonly alert: Alert; readonly subject: string; readonly tag?: string }
  | { readonly type: "tapped"; readonly id: number; readonly lines: readonly SeenLine[]; readonly missed: number };

export type Reply =
  | { readonly type: "result"; readonly id: number; readonly value: unknown }
  | { readonly type: "cannot_listen"; readonly id: number; readonly message: string; readonly stillListening: boolean };
