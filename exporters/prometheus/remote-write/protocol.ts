/** Remote write 1.0: each flush sends the new totals of its series, and a timer sends idle and expired ones. */
import type { Context } from "../../../model/component.ts";
import { type Batch, DataPointType, holdsSamples, type Metric } from "../../../model/metrics.ts";
import type { ExportedNames } from "../../../model/pipeline-probe.ts";
import { toEpochMs } from "../../../model/time.ts";
import { createHttpClient, type HttpClient, httpError } from "../../delivery/http-client.ts";
import type { ExportRequest, PushProtocol } from "../../delivery/protocol.ts";
import type { PushExporter } from "../../delivery/push-exporter.ts";
import { exportedNames } from "../exported-names.ts";
import { previewBatch } from "../preview.ts";
import { storeLimits } from "../store/config.ts";
import { DropReport } from "../store/drops.ts";
import { Store } from "../store/store.ts";
import { Changes, type Update } from "./changes.ts";
import { clientConfig, labelRules, type RemoteWriteConfig } from "./config.ts";
import { RequestPacker } from "./requests.ts";
import type { Entry } from "./time-series.ts";
import { Timeline } from "./timeline.ts";

const HEADERS = {
  "content-type": "application/x-protobuf",
  "content-encoding": "snappy",
  "x-prometheus-remote-write-version": "0.1.0",
};
const NATIVE_OFF =
  "native histograms are disabled in the backend; enable them there, or set exponential_histograms: classic";
const NATIVE_BY_DEFAULT =
  "Sending native histograms, which some backends, such as VictoriaMetrics 1.79, accept and do not store; " +
  "set exponential_histograms: classic for those, or native if the backend stores them";

const TICK_MS = 1000;
/** Well within the five minutes after which PromQL no longer sees a sample. */
const LONGEST_RESEND_MS = 60_000;
/** A flush that is a little late does not make its series idle. */
const IDLE_INTERVALS = 1.1;
const NOTHING_NEW: Batch = { resourceMetrics: [], partial: true };

interface Handover {
  readonly store: Store;
  readonly renamedFrom: Store | undefined;
  readonly timeline: Timeline;
  readonly intervalMs: number;
}

function intervalOf({ resourceMetrics }: Batch): number | undefined {
  return resourceMetrics[0]?.scopeMetrics[0]?.metrics[0]?.descriptor.statsd?.intervalMs;
}

function metricsOf({ resourceMetrics }: Batch): Metric[] {
  return resourceMetrics.flatMap(({ scopeMetrics }) => scopeMetrics.flatMap(({ metrics }) => metrics));
}

/** The end of the batch's interval, if `align_flushes` has put that on a multiple of the clock. */
function alignedEndOf(batch: Batch): number | undefined {
  const origin = batch.resourceMetrics[0]?.scopeMetrics[0]?.metrics[0]?.descriptor.statsd;
  if (!origin?.aligned) return undefined;
  // Points with a time of their own come first.
  const point = metricsOf(batch)
    .findLast((metric) => !holdsSamples(metric))
    ?.dataPoints.at(-1);
  const endMs = point === undefined ? Number.NaN : toEpochMs(point.endTime);
  return endMs % (origin.intervalMs ?? 0) === 0 ? endMs : undefined;
}

function* entriesOf(store: Store, state: Entry["state"], idleSinceMs = Infinity): Generator<Entry> {
  for (const family of store.families.values()) {
    for (const series of family.series())
      if (series.arrival.atMs < idleSinceMs) yield { family, series, state, points: 0 };
  }
}

export class RemoteWriteProtocol implements PushProtocol {
  readonly format = "prometheus-remote-write/1";
  readonly ordered = true;
  readonly splitsByBytes = true;
  readonly url: string;
  readonly #config: RemoteWriteConfig;
  readonly #exporter: () => PushExporter;
  readonly #logger: Context["logger"];
  readonly #client: HttpClient;
  readonly #drops: DropReport;
  readonly #changes: Changes;
  readonly #packer: RequestPacker;
  #store: Store;
  /** After a reload that renamed the series: the store whose names have still to be marked stale. */
  #renamedFrom: Store | undefined;
  #timeline = new Timeline();
  #intervalMs = LONGEST_RESEND_MS;
  #resentAtMs = performance.now();
  #failing = false;
  #warnedOfNative = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(config: RemoteWriteConfig, context: Context, exporter: () => PushExporter) {
    const client = clientConfig(config);
    this.#config = config;
    this.#exporter = exporter;
    this.#logger = context.logger;
    this.#client = createHttpClient(client, context, client.endpoint);
    this.url = this.#client.url;
    this.#packer = new RequestPacker(config);
    this.#drops = new DropReport(context);
    this.#changes = new Changes(this.#drops, config.metric_expiration);
    this.#store = new Store(labelRules(config), storeLimits(config), this.#changes);
  }

  start(handover: unknown): void {
    const previous = handover as Handover | undefined;
    if (previous !== undefined) {
      this.#store = previous.store.continuedAs(this.#store.rules, storeLimits(this.#config), this.#changes);
      this.#renamedFrom = previous.renamedFrom ?? (this.#store === previous.store ? undefined : previous.store);
      this.#timeline = previous.timeline;
      this.#intervalMs = previous.intervalMs;
      // The endpoint may be another, which has none of the idle series yet.
      this.#resentAtMs = Number.NEGATIVE_INFINITY;
    }
    this.#drops.watch(() => this.#store);
    // An empty batch takes its turn among the others, so nothing is written between the requests of one round.
    this.#timer = setInterval(() => {
      if (this.#store.expiryDue || this.#resendDue()) void this.#exporter().consume(NOTHING_NEW);
    }, TICK_MS).unref();
  }

  *encode(batch: Batch, maxBytes = Infinity): Generator<ExportRequest> {
    const [store, packer, timeline, renamedFrom] = [this.#store, this.#packer, this.#timeline, this.#renamedFrom];
    if (renamedFrom !== undefined) {
      this.#renamedFrom = undefined;
      yield* packer.pack(() => entriesOf(renamedFrom, "ended"), timeline.nextEnding(), maxBytes);
      yield* packer.pack(() => entriesOf(store, "live"), timeline.next(0), maxBytes);
    }
    store.add(batch);
    this.#warnOfNative(batch);
    this.#intervalMs = intervalOf(batch) ?? this.#intervalMs;
    if (batch.resourceMetrics.length === 0) store.expire();
    this.#drops.publish();
    const { ended, updated, startMs } = this.#changes.take();
    if (ended.length > 0) yield* packer.pack(() => ended, timeline.nextEnding(), maxBytes);
    if (updated.length > 0) yield* this.#packUpdates(updated, startMs, alignedEndOf(batch), maxBytes);
    if (batch.resourceMetrics.length > 0 || !this.#resendDue()) return;
    this.#resentAtMs = performance.now();
    const idleSinceMs = this.#resentAtMs - IDLE_INTERVALS * this.#resendMs();
    yield* packer.pack(() => entriesOf(store, "live", idleSinceMs), timeline.next(0), maxBytes);
  }

  async send({ body }: ExportRequest, signal: AbortSignal): Promise<undefined> {
    const response = await this.#client.post(body, HEADERS, signal).catch((error) => {
      this.#failing = true;
      throw error;
    });
    const { status } = response;
    // Prometheus says this with a 500. No retry can help, and it would hold up every request behind it.
    const nativeOff = status >= 400 && response.body.includes("native histograms are disabled");
    this.#failing = !nativeOff && (status >= 500 || status === 429);
    if (status >= 300) throw httpError(response, this.#failing, nativeOff ? NATIVE_OFF : undefined);
  }

  preview(batch: Batch): string[] {
    const limits = storeLimits(this.#config);
    const native = (this.#config.exponential_histograms ?? "native") === "native";
    return previewBatch(batch, this.#store.rules, limits, native);
  }

  exportedAs(batch: Batch): ExportedNames {
    return exportedNames(batch, this.#store);
  }

  handOver(): Handover {
    clearInterval(this.#timer);
    return {
      store: this.#store,
      renamedFrom: this.#renamedFrom,
      timeline: this.#timeline,
      intervalMs: this.#intervalMs,
    };
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.#client.close();
  }

  *#packUpdates(
    updates: readonly Update[],
    startMs: number,
    endMs: number | undefined,
    maxBytes: number,
  ): Generator<ExportRequest> {
    const [packer, timeline] = [this.#packer, this.#timeline];
    const aligned = endMs === undefined ? undefined : timeline.atIntervalEnd(endMs, startMs);
    if (aligned === undefined) return yield* packer.pack(() => updates, timeline.next(startMs), maxBytes);
    // A series can have only one value at one time, and several batches or receivers may add to it.
    const isRepeat = ({ before }: Update): boolean => before !== undefined && before.epochMs >= aligned.nowMs;
    const [firsts, repeats] = [updates.filter((update) => !isRepeat(update)), updates.filter(isRepeat)];
    yield* packer.pack(() => firsts, aligned, maxBytes);
    if (repeats.length > 0) yield* packer.pack(() => repeats, timeline.nextForRepeats(startMs), maxBytes);
  }

  /** Some backends answer success and store nothing, so no answer can tell. */
  #warnOfNative(batch: Batch): void {
    if (this.#warnedOfNative || this.#config.exponential_histograms !== undefined) return;
    const metric = metricsOf(batch).find(({ dataPointType }) => dataPointType === DataPointType.EXPONENTIAL_HISTOGRAM);
    if (metric === undefined) return;
    this.#warnedOfNative = true;
    this.#logger.warn(NATIVE_BY_DEFAULT, { metric: metric.descriptor.name });
  }

  #resendMs(): number {
    return this.#config.resend_interval ?? Math.min(Math.max(this.#intervalMs, TICK_MS), LONGEST_RESEND_MS);
  }

  /** While requests wait for a failing backend, the queue's room is kept for samples that say something new. */
  #resendDue(): boolean {
    if (this.#store.size === 0 || (this.#failing && this.#exporter().queue().size > 0)) return false;
    return performance.now() - this.#resentAtMs >= this.#resendMs() - TICK_MS / 2;
  }
}
