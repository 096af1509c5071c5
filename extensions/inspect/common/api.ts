/**
 * The JSON API's answers, as the page and the commands read them. Fields may be added; none may change its meaning.
 * Times are milliseconds since the Unix epoch by the agent's clock. Texts are the senders' own.
 */

import type { CostReport } from "../../../model/cost.ts";
import type { Loss, NameVerdictRow, Points, Way } from "./way.ts";

/** On every answer, so that a client can tell the agent from another server. */
export const API_HEADER = "otel-statsd-api";

export interface ReceiverState {
  readonly id: string;
  readonly addresses: readonly string[];
  readonly intervalMs: number;
  readonly nextFlushMs: number;
  readonly accepted: number;
  readonly rejected: number;
  /** The part of `rejected` that the config drops on purpose. */
  readonly dropped?: number;
  readonly kernelDrops: number;
  readonly series: number;
}

export interface ComponentState {
  readonly kind: string;
  readonly id: string;
  /** Set on processors, which have an instance in each pipeline. */
  readonly pipeline?: string;
  readonly state: "starting" | "ok" | "degraded" | "stopping";
  readonly reasons: readonly string[];
  readonly lastError?: { readonly reason: string; readonly timeMs: number };
  readonly queue?: { readonly size: number; readonly capacity: number; readonly bytes: number };
  /** For processors and exporters. */
  readonly points?: Points;
  /** For exporters whose backend bills by metric. */
  readonly cost?: CostReport;
}

export interface Memory {
  readonly budgetBytes: number;
  readonly source: "memory_limiter" | "container" | "host" | "heap_limit";
  /** The sum of `uses`. */
  readonly claimedBytes: number;
  readonly residentBytes: number;
  readonly uses: Readonly<Record<string, number>>;
}

export interface Pipeline {
  readonly id: string;
  readonly receivers: readonly string[];
  readonly processors: readonly string[];
  readonly exporters: readonly string[];
}

export interface TrafficSample {
  readonly timeMs: number;
  readonly acceptedPerSecond: number;
  readonly rejectedPerSecond: number;
  /** The part of `rejectedPerSecond` that the config drops on purpose. */
  readonly droppedPerSecond?: number;
  readonly kernelDropsPerSecond: number;
  readonly series: number;
}

export interface Status {
  readonly version: string;
  readonly state: ComponentState["state"];
  readonly timeMs: number;
  readonly startedAtMs: number;
  readonly reloadError?: string;
  /** The latest sample, once there is one. */
  readonly traffic?: TrafficSample;
  readonly receivers: readonly ReceiverState[];
  readonly pipelines: readonly Pipeline[];
  readonly components: readonly ComponentState[];
  readonly memory?: Memory;
}

export interface Traffic {
  readonly samples: readonly TrafficSample[];
}

export interface MetricRow {
  readonly receiver: string;
  readonly name: string;
  readonly type: string;
  readonly series: number;
  readonly lines: number;
  readonly linesPerSecond: number;
  /** What the clients would send without sampling. */
  readonly estimatedPerSecond: number;
  /** The metrics that a flush holds in this one's place, where their name or type differs from its own. */
  readonly parts?: readonly { readonly name: string; readonly type: string }[];
  /** Absent if no processor or exporter has dropped its points lately. */
  readonly losses?: readonly Loss[];
}

export interface Metrics {
  readonly metrics: readonly MetricRow[];
  readonly matched: number;
  readonly windowMs: number;
}

/** One flush of one metric, over all its series. `count` is of samples, or of points for counters, gauges and sets. */
export interface Reading {
  readonly timeMs: number;
  readonly count: number;
  readonly sum: number;
  readonly min?: number;
  readonly max?: number;
  readonly quantiles: readonly { readonly quantile: number; readonly value: number }[];
  /** The quantiles rest on only the first part of the flush's points. */
  readonly truncated?: boolean;
}

export interface Track {
  readonly receiver: string;
  readonly type: string;
  readonly readings: readonly Reading[];
}

export interface History {
  readonly tracks: readonly Track[];
}

export interface TagRow {
  readonly receiver: string;
  readonly metric: string;
  readonly key: string;
  readonly distinctValues: number;
  readonly series: number;
}

export interface Tags {
  readonly tags: readonly TagRow[];
}

export interface Line {
  readonly timeMs: number;
  readonly receiver: string;
  readonly sender: string;
  readonly line: string;
  readonly reason?: string;
  readonly explanation?: string;
  /** The line is sound, and the config drops it. */
  readonly onPurpose?: boolean;
}

export interface NoticeRow {
  readonly timeMs: number;
  readonly receiver: string;
  readonly sender: string;
  readonly kind: "event" | "service_check";
  readonly title: string;
  readonly text: string;
  readonly status: string;
}

/** Newest first. */
export interface Recent {
  readonly rejected: readonly Line[];
  /** A sample of the lines that the config drops on purpose. */
  readonly dropped: readonly Line[];
  readonly notices: readonly NoticeRow[];
}

export interface Why {
  readonly timeMs: number;
  /** One for each receiver and type that has a metric which is sent, mapped or exported under the name. */
  readonly ways: readonly Way[];
  /** Where the config drops lines of the name, or would rename them if they came. */
  readonly verdicts: readonly NameVerdictRow[];
  /** Its latest rejected line for each reason. */
  readonly rejected: readonly Line[];
  /** Without a way: some metrics whose name holds the text. */
  readonly similar: readonly string[];
}

export interface Answers {
  readonly status: Status;
  readonly traffic: Traffic;
  readonly metrics: Metrics;
  readonly history: History;
  readonly tags: Tags;
  readonly recent: Recent;
  readonly why: Why;
}

export type TapMessage =
  | { readonly type: "watching"; readonly addresses: readonly string[] }
  | ({ readonly type: "line" } & Line)
  | { readonly type: "missed"; readonly lines: number; readonly cause: "slow_reader" | "rate_limit" };

export type FlushMessage =
  | {
      readonly type: "waiting";
      readonly timeMs: number;
      readonly receivers: readonly Pick<ReceiverState, "id" | "intervalMs" | "nextFlushMs">[];
    }
  | { readonly type: "flushed"; readonly timeMs: number };

/** The routes that answer with one JSON object on each line. */
export interface Streams {
  readonly tap: TapMessage;
  readonly flush: FlushMessage;
}

export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

/** Relative, so that the page also works behind a proxy's path prefix. */
export function pathOf(route: keyof Answers | keyof Streams, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)]));
  return `api/v1/${route}?${search}`;
}
