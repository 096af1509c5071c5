/** What a receiver shows of its traffic. Nothing here costs ingest anything until it is called. */
import type { AttributeKeys } from "./attribute-keys.ts";
import type { Attributes, Batch, MetricDescriptor, Resource, StatsdType } from "./metrics.ts";

/** Counted since the receiver started, except `series`, the number alive now. */
export interface ReceiverTotals {
  readonly accepted: number;
  readonly rejected: number;
  /** The part of `rejected` that the config drops on purpose. */
  readonly dropped: number;
  readonly kernelDrops: number;
  readonly series: number;
}

/** `lines` and `estimated` (the lines' sum of 1 / sample rate) grow for as long as the metric has series. */
export interface MetricActivity {
  readonly name: string;
  readonly type: StatsdType;
  readonly series: number;
  readonly lines: number;
  readonly estimated: number;
  readonly linesPerSecond: number;
  readonly estimatedPerSecond: number;
  /** The metrics that a flush holds in this one's place, where their name or type differs from its own. */
  readonly parts?: readonly { readonly name: string; readonly type: StatsdType }[];
}

export interface ActivityQuery {
  readonly limit: number;
  /** Text that the name, or a name under which the metric was sent, holds in either case. */
  readonly search: string;
  /** The names of further metrics that the search finds. */
  readonly alsoFound?: ReadonlySet<string>;
  readonly sort: "rate" | "series";
  /** The answer waits until its rates cover this long, up to 10 s. Repeated questions get 10 to 15 s without waiting. */
  readonly minWindowMs: number;
}

export interface Activity {
  readonly metrics: readonly MetricActivity[];
  /** How many metrics the search found, before the limit. */
  readonly matched: number;
  readonly windowMs: number;
}

export interface TagCardinality {
  readonly metric: string;
  readonly key: string;
  readonly distinctValues: number;
  /** Of the metric. */
  readonly series: number;
}

/** Every text is the sender's own, unescaped. */
export interface SeenLine {
  readonly timeMs: number;
  readonly sender: string;
  /** The resource attributes that tell where the line came from, such as `k8s.pod.uid`, if the receiver detects that. */
  readonly origin?: Attributes;
  /** Cut at 1,024 characters. */
  readonly line: string;
  /** Why it was rejected, if it was. */
  readonly reason?: string;
  /** The reason in plain words. */
  readonly explanation?: string;
  /** The line is sound, and the config drops it. */
  readonly onPurpose?: boolean;
}

export interface Notice {
  readonly timeMs: number;
  readonly sender: string;
  readonly origin?: Attributes;
  readonly kind: "event" | "service_check";
  /** The event's title or the check's name. */
  readonly title: string;
  readonly text: string;
  /** The event's alert type, or `ok`, `warning`, `critical` or `unknown`. */
  readonly status: string;
}

export interface TapFilter {
  readonly invalidOnly?: boolean;
  /** A glob (`*` and `?`) on the whole metric name as sent. */
  readonly match?: string;
  /** Only the lines whose name the config maps to this metric. */
  readonly metric?: string;
}

/** A series' value in the last flush that held it, if that is known. */
export type LastValue = (
  descriptor: MetricDescriptor,
  attributes: Attributes,
  resource: Resource,
) => number | undefined;

type LocateKey = (path: readonly (string | number)[]) => string | undefined;

export interface DescribeQuery {
  readonly names: readonly string[];
  readonly maxSeries: number;
  readonly lastValue?: LastValue;
  /** A name that may lead to the metrics. It finds the rule of one whose sent names there was no room to keep. */
  readonly sentName?: string;
  /** Gives the position of a rule in the config. */
  readonly locate?: LocateKey;
}

export interface MetricDescription {
  readonly name: string;
  readonly type: StatsdType;
  readonly unit: string;
  /** In plain words. */
  readonly aggregation: string;
  readonly series: number;
  /** Empty if there was no room to keep them. */
  readonly sentAs: readonly string[];
  readonly hasMoreSentNames: boolean;
  /** Each with its place in the config. */
  readonly rules: readonly string[];
  /** By `drop_tags` or `keep_tags`. */
  readonly removedTags: AttributeKeys;
  /** By the receiver, because every pipeline would delete them. */
  readonly deletedTags?: AttributeKeys;
  /** A flush of its first series, made up from their last values. */
  readonly batch: Batch;
}

/** What the config does with a name that is sent with one type: it reaches `metric`, or is dropped for `reason`. */
export interface NameVerdict {
  readonly type: string;
  readonly rule?: string;
  readonly metric?: string;
  readonly reason?: string;
  readonly explanation?: string;
}

export interface RecentLines {
  readonly rejected: readonly SeenLine[];
  /** Dropped on purpose: the first 100 after each question, and after the start. */
  readonly dropped: readonly SeenLine[];
  readonly notices: readonly Notice[];
}

export interface ReceiverProbe {
  /** Where the receiver listens, such as `udp://127.0.0.1:8125`. */
  addresses(): readonly string[];
  totals(): Promise<ReceiverTotals>;
  /** The interval, and the time at which the open one ends. */
  schedule(): { readonly intervalMs: number; readonly nextFlushMs: number };
  /**
   * Calls back once, when the pipelines have taken a flush that began after this call, even an empty one.
   * Returns the way to stop waiting.
   */
  afterFlush(listener: () => void): () => void;
  /** The busiest or largest metrics. Counting them takes time, so questions that come close together share a count. */
  activity(query: ActivityQuery): Promise<Activity>;
  /** The 20 tag keys with the most distinct values, among the metrics with the most series. Shared likewise. */
  cardinality(): Promise<readonly TagCardinality[]>;
  /** The latest rejected lines, events and service checks: at most 100 of each list, oldest first. */
  recent(): Promise<RecentLines>;
  /** The names of the metrics that have series. A name comes once for each of its types. */
  names(): Promise<readonly string[]>;
  /** The metrics of these names, as of the last call of `names` or `activity`. */
  describe(query: DescribeQuery): Promise<MetricDescription[]>;
  verdictsOn(sentName: string, locate?: LocateKey): Promise<NameVerdict[]>;
  /** Streams lines until the returned function is called. `missed` counts lines passed over to keep ingest fast. */
  tap(filter: TapFilter, listener: (lines: readonly SeenLine[], missed: number) => void): () => void;
}
