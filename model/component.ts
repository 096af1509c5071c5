/** The contract between the pipeline and its components. Built-ins and plugins use the same one. */

import type { ZodType } from "zod";
import type { AttributeKeys } from "./attribute-keys.ts";
import type { ComponentMetrics } from "./component-metrics.ts";
import type { CostReport } from "./cost.ts";
import type { Logger } from "./logger.ts";
import type { SeriesCost } from "./memory.ts";
import type { Batch, StatsdType } from "./metrics.ts";
import type { ExportedNames, PipelineProbe } from "./pipeline-probe.ts";
import type { ReceiverProbe } from "./probe.ts";

export type ComponentKind = "receiver" | "processor" | "exporter" | "extension";

/**
 * Extensions start first, then exporters, processors and receivers; they stop in the opposite order, so what a
 * component emits while it stops still has somewhere to go.
 */
export interface Component {
  /**
   * Opens sockets, files and timers. `handover` is what this component's predecessor gave from `handOver`. If `start`
   * throws, it must leave `handover` usable: a reload then starts the old config again with it.
   */
  start?(handover?: unknown): void | Promise<void>;
  /** Passes on what the component holds now, and resolves when it has. Exporters give up waiting at `deadline`. */
  flush?(deadline: AbortSignal): void | Promise<void>;
  /**
   * Passes on what it holds and releases every handle. Safe without a start, and after a failed one. At `deadline` it
   * gives up, counting and logging what is left.
   */
  shutdown?(deadline: AbortSignal): void | Promise<void>;
  /**
   * Called instead of `shutdown` when a reload changes the component's config: stops it, and returns what its successor
   * should go on with (sockets, totals, a queue). A component whose config is unchanged simply keeps running.
   */
  handOver?(deadline: AbortSignal): unknown;
  /**
   * Called instead of `shutdown` when a reload removes the component: shuts it down, and returns what it should start
   * with if that reload is rolled back (totals, gauge values). The result is usually thrown away, so it holds no handle.
   */
  retire?(deadline: AbortSignal): unknown;
}

export interface Consumer {
  /**
   * Takes a read-only batch. It waits for a backend only while that works and memory is short, and may be called again
   * before an earlier call has settled. A rejection means that the whole batch was refused; points lost later are
   * counted by whoever loses them.
   */
  consume(batch: Batch): void | Promise<void>;
  /** Asks receivers to send each flush as one batch, because points of different series are combined downstream. */
  readonly needsWholeFlush?: boolean;
  /** Asks receivers to keep equal attributes together in a flush's batches. Otherwise they keep a metric together. */
  readonly groupsByAttributes?: boolean;
  /**
   * The attributes that this consumer, or all that lies behind it, deletes from every metric of this type before
   * anything reads them, merging the series. A receiver may drop them before it aggregates. Absent means none, so a
   * processor that reads neither attributes nor values answers with what `context.next` says.
   */
  deletedAttributes?(type: StatsdType): AttributeKeys;
  /** The memory that each series takes here. Receivers set it aside before they admit one. */
  readonly seriesCost?: SeriesCost;
  /** True while receivers should admit no new series. They ask a few times a second while lines arrive. */
  underPressure?(): boolean;
}

/** What a receiver would make of one line. */
export interface Explanation {
  readonly steps: readonly string[];
  /** What the line alone would cause. */
  readonly batch: Batch;
  /** The line, or a part of it, is faulty. One that the config drops on purpose is not. */
  readonly rejected?: boolean;
}

/** Gives `file:line:column` of a key within the component's section. */
export type Locate = (path: readonly (string | number)[]) => string | undefined;

export interface Receiver extends Component {
  /** For `explain`. Needs no start. */
  explain?(line: string, locate?: Locate): Promise<Explanation>;
  readonly probe?: ReceiverProbe;
  /** A reload has ended, so `next` may give other answers about itself than before. */
  pipelinesChanged?(): void | Promise<void>;
}

export interface Processor extends Component, Consumer {
  /**
   * For inspection: what the running processor would make of a batch. It changes, counts and passes on nothing. Only a
   * processor that depends on what its start found needs it; any other is tried on a second instance that never starts.
   */
  preview?(batch: Batch): Batch;
}

export interface Exporter extends Component, Consumer {
  /**
   * For `explain`: the lines of text that show what would be sent for this batch. Those that start with "# " are
   * remarks, so with no others nothing would be sent. Needs no start, sends nothing.
   */
  preview?(batch: Batch): readonly string[] | Promise<readonly string[]>;
  /**
   * For inspection: the names and labels that the backend would get for a batch. It changes, counts and sends nothing.
   * An exporter that keeps names and attributes as they are does without it.
   */
  exportedAs?(batch: Batch): ExportedNames;
  /** What the backend bills for what was exported in the last hour, if it charges by metric. */
  cost?(): CostReport;
  /** The agent has begun to shut down: the last flush comes next, and `shutdown` follows it. */
  prepareShutdown?(): void;
  /** The sending queue's depth, for exporters that have one. At shutdown they count unfinished batches themselves. */
  queue?(): { readonly size: number; readonly capacity: number; readonly bytes: number };
}

export interface Extension extends Component {}

/** A component's standing problems, each under a name of its own choice, such as `export` or `series_limit`. */
export interface Health {
  report(problem: string, reason: string): void;
  clear(problem: string): void;
}

export interface Context {
  /** `type` or `type/name`, as the config spells it. */
  readonly id: string;
  readonly logger: Logger;
  readonly metrics: ComponentMetrics;
  readonly health: Health;
  /**
   * An extension listed in `service.extensions`. Call it in `create`: it throws a config error for any other id, and
   * it makes a reload replace this component whenever it replaces the extension.
   */
  extension(id: string): Extension;
}

export interface ProducerContext extends Context {
  /** The rest of the pipelines. It stays valid across reloads. */
  readonly next: Consumer;
}

export interface ComponentStatus {
  readonly kind: ComponentKind;
  readonly id: string;
  /** A processor has one instance in each pipeline that lists it. */
  readonly pipeline?: string;
  readonly state: "starting" | "ok" | "degraded" | "stopping";
  /** The standing problems. */
  readonly reasons: readonly string[];
  /** The latest problem, even if it has cleared. */
  readonly lastError?: { readonly reason: string; readonly timeMs: number };
  readonly queue?: ReturnType<NonNullable<Exporter["queue"]>>;
}

export interface PipelineShape {
  readonly id: string;
  readonly receivers: readonly string[];
  readonly processors: readonly string[];
  readonly exporters: readonly string[];
}

export interface ServiceStatus {
  readonly state: "starting" | "running" | "stopping";
  readonly startedAtMs: number;
  /** Why the last reload failed, until one succeeds. */
  readonly reloadError?: string;
  readonly components: readonly ComponentStatus[];
  readonly pipelines: readonly PipelineShape[];
}

/** An extension's read-only view of the running service. It stays valid across reloads. */
export interface Host {
  status(): ServiceStatus;
  /** The probes of the receivers that run now, by id. */
  probes(): ReadonlyMap<string, ReceiverProbe>;
  /** Shows every batch that a receiver emits, once its pipelines have taken it. Returns the way to stop. */
  observe(listener: (receiverId: string, batch: Batch) => void): () => void;
  /** What becomes of points after the receivers. Absent while a config is only being checked. */
  readonly pipelines?: PipelineProbe;
}

export interface ExtensionContext extends Context {
  readonly host: Host;
}

interface FactoryOf<Kind extends ComponentKind, Config, FactoryContext, Made> {
  readonly kind: Kind;
  readonly type: string;
  /** Validates the component's section. A null body reaches it as `{}`. */
  readonly schema: ZodType<Config>;
  /**
   * Makes the component without starting it. `validate` stops here, so it may read the files that the config names
   * and throw a `ConfigError`, but it opens no socket, writes nothing and sets no timer.
   */
  create(config: Config, context: FactoryContext): Made | Promise<Made>;
  /** Files whose content is part of the config: a reload replaces the component when they change. */
  files?(config: Config): readonly string[];
}

export type ReceiverFactory<Config = unknown> = FactoryOf<"receiver", Config, ProducerContext, Receiver>;
export type ProcessorFactory<Config = unknown> = FactoryOf<"processor", Config, ProducerContext, Processor>;
export type ExporterFactory<Config = unknown> = FactoryOf<"exporter", Config, Context, Exporter>;
export type ExtensionFactory<Config = unknown> = FactoryOf<"extension", Config, ExtensionContext, Extension>;
export type Factory = ReceiverFactory | ProcessorFactory | ExporterFactory | ExtensionFactory;

/** A component type that is known by name and loaded on first use. */
export interface CatalogEntry {
  readonly kind: ComponentKind;
  /** The type name, then its other spellings. */
  readonly types: readonly string[];
  load(): Promise<Factory>;
}
