/** Keeps the totals and serves them at `/metrics`. */

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Context, Exporter } from "../../../model/component.ts";
import type { Counter } from "../../../model/component-metrics.ts";
import { addSeriesCosts, type SeriesCost } from "../../../model/memory.ts";
import { type Batch, countPoints } from "../../../model/metrics.ts";
import type { ExportedNames } from "../../../model/pipeline-probe.ts";
import { sendText } from "../../../net/http-response.ts";
import { HttpServer, requestUrl } from "../../../net/http-server.ts";
import { SERIES_COSTS } from "../../shared/series-costs.ts";
import { exportedNames } from "../exported-names.ts";
import { previewBatch } from "../preview.ts";
import { storeLimits } from "../store/config.ts";
import { DROP_MESSAGES, DropReport } from "../store/drops.ts";
import type { LabelRules } from "../store/origin.ts";
import { Store, type StoreListener } from "../store/store.ts";
import { labelRules, type ScrapeConfig } from "./config.ts";
import { acceptsGzip, chooseFormat, type Format } from "./negotiate.ts";
import { protobufChunks } from "./protobuf.ts";
import { sendChunks } from "./send.ts";
import { textChunks } from "./text.ts";

const PATH = "/metrics";
const SWEEP_MS = 5000;
/** The stores that are always there with UTF-8 names: for those names, and for `escaping=underscores`. */
const STANDING_STORES = 2;
/** Longer than any scrape interval that Prometheus can work with. */
const UNUSED_STORE_MS = 15 * 60_000;

interface Handover {
  readonly server?: unknown;
  readonly stores: readonly Store[];
}

export class ScrapeExporter implements Exporter {
  readonly #config: ScrapeConfig;
  readonly #context: Context;
  readonly #server: HttpServer;
  readonly #drops: DropReport;
  readonly #sent: Counter;
  readonly #failed: Counter;
  /**
   * The first has the configured names. If those are UTF-8, a second serves the scrapers that need them escaped: names
   * that differ may then be equal, and only a store of their own can merge them. The rarer schemes get theirs
   * while they are asked for.
   */
  #stores: readonly Store[];
  #sweeper: NodeJS.Timeout | undefined;

  constructor(config: ScrapeConfig, context: Context) {
    this.#config = config;
    this.#context = context;
    this.#server = new HttpServer(config, (request, response) => this.#serve(request, response));
    this.#drops = new DropReport(context);
    this.#sent = context.metrics.counter("otelcol_exporter_sent_metric_points", "Points that were delivered.");
    this.#failed = context.metrics.counter("otelcol_exporter_send_failed_metric_points", "Points given up on.");
    const rules = labelRules(config);
    const spellings: LabelRules[] = rules.charset === "utf8" ? [rules, { ...rules, charset: "underscores" }] : [rules];
    this.#stores = spellings.map((spelling) => new Store(spelling, storeLimits(config), this.#listener(spelling)));
    for (const store of this.#stores) store.idleSets.shownAtMs = Number.NEGATIVE_INFINITY;
  }

  get seriesCost(): SeriesCost {
    return this.#stores.map((): SeriesCost => SERIES_COSTS.prometheus).reduce(addSeriesCosts);
  }

  async start(handover?: unknown): Promise<void> {
    const previous = handover as Handover | undefined;
    await this.#server.start(previous?.server);
    if (previous !== undefined) {
      this.#stores = this.#stores.map(({ rules }) => {
        const old = previous.stores.find((store) => store.follows(rules)) ?? previous.stores[0];
        return old.continuedAs(rules, storeLimits(this.#config), this.#listener(rules));
      });
    }
    this.#sweeper = setInterval(() => this.#expire(), SWEEP_MS).unref();
    this.#drops.watch(() => this.#stores[0]);
    for (const counter of [this.#sent, this.#failed]) counter.add(0);
    for (const url of this.#server.urls()) this.#context.logger.info("Serving metrics", { url: url + PATH });
  }

  consume(batch: Batch): void {
    for (const store of this.#stores) store.add(batch);
    const dropped = this.#drops.publish();
    this.#sent.add(countPoints(batch) - dropped);
    this.#failed.add(dropped);
  }

  preview(batch: Batch): string[] {
    return previewBatch(batch, labelRules(this.#config), storeLimits(this.#config));
  }

  exportedAs(batch: Batch): ExportedNames {
    return exportedNames(batch, this.#stores[0]);
  }

  handOver(): Handover {
    clearInterval(this.#sweeper);
    return { server: this.#server.handOver(), stores: this.#stores };
  }

  async retire(): Promise<Handover> {
    await this.shutdown();
    return { stores: this.#stores };
  }

  shutdown(): Promise<void> {
    clearInterval(this.#sweeper);
    return this.#server.shutdown();
  }

  #listener({ charset }: LabelRules): StoreListener {
    if (charset === "legacy" || charset === "utf8") return this.#drops;
    // Each point is accounted for by the first store. What is new here is a clash between escaped names.
    return {
      dropped: (_points, reason, { name }, fields) => {
        if (reason !== "type_conflict") return;
        this.#context.logger.warnLimited(DROP_MESSAGES[reason], { metric: name, ...fields });
      },
    };
  }

  #expire(): void {
    const unusedSinceMs = performance.now() - UNUSED_STORE_MS;
    const unused = this.#stores.slice(STANDING_STORES).filter(({ idleSets }) => idleSets.shownAtMs < unusedSinceMs);
    for (const store of unused) store.release();
    this.#stores = this.#stores.filter((store) => !unused.includes(store));
    for (const store of this.#stores) store.expire();
  }

  /** Translated names are valid under every scheme. */
  #storeFor(charset: Format["charset"]): Store {
    const [first] = this.#stores;
    const known =
      first.rules.charset === "legacy" ? first : this.#stores.find(({ rules }) => rules.charset === charset);
    if (known !== undefined) return known;
    const rules = { ...first.rules, charset };
    const store = first.copyAs(rules, storeLimits(this.#config), this.#listener(rules));
    this.#stores = [...this.#stores, store];
    return store;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (requestUrl(request).pathname !== PATH) return sendText(response, 404, `Metrics are at ${PATH}\n`);
    const { enable_open_metrics, send_timestamps: timestamps } = this.#config;
    const { kind, contentType, charset } = chooseFormat(request.headers.accept, enable_open_metrics);
    const gzip = acceptsGzip(request.headers["accept-encoding"]);
    const store = this.#storeFor(charset);
    store.expire();
    response.setHeader("content-type", contentType);
    response.setHeader("x-content-type-options", "nosniff");
    response.appendHeader("vary", "Accept, Accept-Encoding");
    if (gzip) response.setHeader("content-encoding", "gzip");
    if (request.method === "HEAD") return void response.end();
    store.idleSets.shownAtMs = performance.now();
    const chunks =
      kind === "protobuf"
        ? protobufChunks(store, timestamps)
        : textChunks(store, { openMetrics: kind === "openmetrics", timestamps });
    await sendChunks(response, chunks, gzip);
  }
}
