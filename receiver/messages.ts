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
import type { MetricSeries } from "./worker/inspect/describe.ts";
import type { RelaySettings } from "./worker/relay/settings.ts";
import type { Binding, ListenSettings, OpenSockets } from "./worker/transport/listen.ts";
import type { ConnectionCounts } from "./worker/transport/open-files.ts";

export interface Settings {
  readonly listen: ListenSettings;
  readonly relay: RelaySettings;
  readonly ingest: IngestSettings;
}

export interface WorkerInput {
  readonly accounts: SharedArrayBuffer;
  readonly ledgers: ThreadLedgers;
  readonly connections: ConnectionCounts;
  /** That of the crashed thread which this one replaces. */
  readonly wakeFd?: number;
}

/** What the main thread can ask. Calls are answered in order. */
export interface IngestApi {
  /**
   * Starts listening, or moves to new settings. Sockets whose settings are unchanged stay open. `bound` are sockets that
   * a crashed thread left open, or that were bound early, and are read with nothing lost from their queues.
   */
  configure(settings: Settings, gauges: readonly SavedGauge[], bound?: OpenSockets): Promise<Binding>;
  /** Comes right after `configure`, and again after each reload. */
  setDownstream(downstream: Downstream): void;
  /** Reads what the sockets hold, and opens a flush of all that has been read. */
  beginFlush(grouping: Grouping): Promise<void>;
  /** Reports the flush's next chunk. False after the last. */
  continueFlush(): boolean;
  /** Reads what the sockets hold and closes them, and then the relay. */
  stopListening(): Promise<void>;
  /** The points that a flush would still give, without making them. */
  countUnflushed(): number;
  saveGauges(): SavedGauge[];
  /** Reports a chunk that defines some new series and has no points. False if there were too few. */
  announceSeries(): boolean;
  /** Reports a chunk with any metrics not yet told of, then gives every metric's activity. */
  countMetrics(): Float64Array;
  listSeries(): SeriesList;
  describeMetrics(ids: readonly number[], maxSeries: number): MetricSeries[];
  /** The names of the metrics that were sent under a name that holds the text. */
  searchSentNames(text: string): string[];
  recent(): { rejected: SeenLine[]; dropped: SeenLine[]; notices: Notice[] };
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
  | { readonly type: "bound_again"; readonly binding: Binding }
  | { readonly type: "tapped"; readonly id: number; readonly lines: readonly SeenLine[]; readonly missed: number };

export type Reply =
  | { readonly type: "result"; readonly id: number; readonly value: unknown }
  | { readonly type: "cannot_listen"; readonly id: number; readonly message: string; readonly stillListening: boolean };
