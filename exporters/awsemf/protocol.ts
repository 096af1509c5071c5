import { randomUUID } from "node:crypto";
import type { Context } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import type { CostReport } from "../../model/cost.ts";
import type { Batch } from "../../model/metrics.ts";
import { withoutSecrets } from "../delivery/http-config.ts";
import type { ExportRequest, PartialSuccess, Progress, PushProtocol } from "../delivery/protocol.ts";
import { BillMeter } from "./bill/meter.ts";
import { BillPreview } from "./bill/preview.ts";
import type { CloudWatchLogs } from "./cloudwatch.ts";
import { type AwsEmfConfig, endpointUrl, printsToStdout } from "./config.ts";
import { Converter, type Memory, type Reporter } from "./converter.ts";
import { Baselines } from "./deltas.ts";
import type { LogEvent } from "./documents.ts";
import { EVENT_OVERHEAD_BYTES } from "./limits.ts";
import { packRequests, REQUEST_FORMAT } from "./requests.ts";
import { StdoutLogs } from "./stdout.ts";

interface Handover extends Memory {
  readonly meter: BillMeter;
}

export class EmfProtocol implements PushProtocol {
  readonly format = REQUEST_FORMAT;
  readonly ordered: boolean;
  readonly url: string | undefined;
  readonly #config: AwsEmfConfig;
  readonly #reporter: Reporter;
  readonly #converter: Converter;
  readonly #logBytes: Counter;
  #kept: Handover | undefined;
  #cloudWatch: Promise<CloudWatchLogs> | undefined;
  readonly #stdout: StdoutLogs | undefined;

  constructor(config: AwsEmfConfig, reporter: Context) {
    this.ordered = printsToStdout(config);
    this.url = config.endpoint && !this.ordered ? withoutSecrets(endpointUrl(config.endpoint)) : undefined;
    this.#config = config;
    this.#reporter = reporter;
    this.#stdout = printsToStdout(config) ? new StdoutLogs(reporter.health) : undefined;
    this.#converter = new Converter(config, reporter);
    this.#logBytes = reporter.metrics.counter(
      "otel_statsd_emf_log_bytes",
      "Bytes of log events, as CloudWatch sizes them.",
    );
    reporter.metrics.gauge("otel_statsd_emf_billed_metrics", "Distinct billed metrics of the last hour.", (observe) =>
      observe(this.#memory.meter.billedMetrics()),
    );
    reporter.metrics.gauge("otel_statsd_emf_monthly_cost", "A month like the last hour, at your prices.", (observe) => {
      const cost = this.#memory.meter.monthlyCost(config.prices);
      if (cost !== undefined) observe(cost);
    });
  }

  /** Made on first use, since a reload brings its predecessor's. */
  get #memory(): Handover {
    this.#kept ??= { defaultStream: `otel-stream-${randomUUID()}`, baselines: new Baselines(), meter: new BillMeter() };
    return this.#kept;
  }

  start(handover: unknown): void {
    this.#kept = (handover as Handover | undefined) ?? this.#kept;
    this.#logBytes.add(0);
  }

  encode(batch: Batch): Iterable<ExportRequest> {
    return packRequests(this.#metered(batch));
  }

  cost(): CostReport {
    return this.#memory.meter.report(this.#config.prices);
  }

  async send(request: ExportRequest, signal: AbortSignal, progress?: Progress): Promise<PartialSuccess | undefined> {
    if (this.#stdout !== undefined) return this.#stdout.send(request, signal, progress);
    this.#cloudWatch ??= import("./cloudwatch.ts").then(
      ({ CloudWatchLogs }) => new CloudWatchLogs(this.#config, this.#reporter.logger),
    );
    return (await this.#cloudWatch).send(request, signal);
  }

  /** A cumulative point is shown whole, since a preview has no earlier one. */
  preview(batch: Batch): string[] {
    const converter = new Converter({ ...this.#config, retain_initial_value_of_delta_metric: true }, this.#reporter);
    const bill = new BillPreview();
    const events = converter.convert(batch, { defaultStream: "preview", baselines: new Baselines() }, bill);
    const documents = Array.from(events, ({ message }) => message);
    return documents.length === 0 ? [] : [...documents, bill.remark(this.#config.prices)];
  }

  handOver(): Handover {
    return this.#memory;
  }

  async close(): Promise<void> {
    this.#stdout?.close();
    (await this.#cloudWatch?.catch(() => undefined))?.close();
  }

  *#metered(batch: Batch): Iterable<LogEvent> {
    const { meter } = this.#memory;
    meter.advance();
    for (const event of this.#converter.convert(batch, this.#memory, meter)) {
      meter.addLogBytes(event.bytes + EVENT_OVERHEAD_BYTES);
      this.#logBytes.add(event.bytes + EVENT_OVERHEAD_BYTES);
      yield event;
    }
  }
}
