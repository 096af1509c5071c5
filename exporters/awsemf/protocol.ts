import { randomUUID } from "node:crypto";
import type { Context } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import type { CostReport } from "../../model/cost.ts";
import type { Batch } from "../../model/metrics.ts";
import type { ExportedNames, ExportedSeries } from "../../model/pipeline-probe.ts";
import { quietReporter } from "../../model/quiet-reporter.ts";
import { distinctSeries } from "../../model/series-text.ts";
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
import { StdoutHealth, StdoutLogs } from "./stdout.ts";

interface Handover extends Memory {
  readonly meter: BillMeter;
  readonly stdoutHealth: StdoutHealth;
}

export class EmfProtocol implements PushProtocol {
  readonly format = REQUEST_FORMAT;
  readonly ordered: boolean;
  readonly url: string | undefined;
  readonly #config: AwsEmfConfig;
  readonly #context: Context;
  readonly #converter: Converter;
  readonly #logBytes: Counter;
  #kept: Handover | undefined;
  #cloudWatch: Promise<CloudWatchLogs> | undefined;
  #stdout: StdoutLogs | undefined;

  constructor(config: AwsEmfConfig, context: Context) {
    this.ordered = printsToStdout(config);
    this.url = config.endpoint && !this.ordered ? withoutSecrets(endpointUrl(config.endpoint)) : undefined;
    this.#config = config;
    this.#context = context;
    this.#converter = new Converter(config, context);
    this.#logBytes = context.metrics.counter(
      "otel_statsd_emf_log_bytes",
      "Bytes of log events, as CloudWatch sizes them.",
    );
    context.metrics.gauge("otel_statsd_emf_billed_metrics", "Distinct billed metrics of the last hour.", (observe) =>
      observe(this.#memory.meter.billedMetrics()),
    );
    context.metrics.gauge("otel_statsd_emf_monthly_cost", "A month like the last hour, at your prices.", (observe) => {
      const cost = this.#memory.meter.monthlyCost(config.prices);
      if (cost !== undefined) observe(cost);
    });
  }

  /** Made on first use, since a reload brings its predecessor's. */
  get #memory(): Handover {
    this.#kept ??= {
      defaultStream: `otel-stream-${randomUUID()}`,
      baselines: new Baselines(),
      meter: new BillMeter(),
      stdoutHealth: new StdoutHealth(),
    };
    return this.#kept;
  }

  start(handover: unknown): void {
    this.#kept = (handover as Handover | undefined) ?? this.#kept;
    this.#memory.stdoutHealth.reportTo(this.#context.health);
    this.#logBytes.add(0);
  }

  encode(batch: Batch): Iterable<ExportRequest> {
    return packRequests(this.#metered(batch));
  }

  cost(): CostReport {
    return this.#memory.meter.report(this.#config.prices);
  }

  async send(request: ExportRequest, signal: AbortSignal, progress?: Progress): Promise<PartialSuccess | undefined> {
    if (printsToStdout(this.#config)) {
      this.#stdout ??= new StdoutLogs(this.#memory.stdoutHealth);
      return this.#stdout.send(request, signal, progress);
    }
    this.#cloudWatch ??= import("./cloudwatch.ts").then(
      ({ CloudWatchLogs }) => new CloudWatchLogs(this.#config, this.#context.logger),
    );
    return (await this.#cloudWatch).send(request, signal);
  }

  preview(batch: Batch): string[] {
    const bill = new BillPreview();
    const documents = this.#documentsOf(batch, this.#context, bill);
    return documents.length === 0 ? [] : [...documents, bill.remark(this.#config.prices)];
  }

  exportedAs(batch: Batch): ExportedNames {
    const reasons = new Set<string>();
    const documents = this.#documentsOf(batch, quietReporter(reasons), new BillPreview());
    const series = distinctSeries(documents.flatMap(billedSeriesOf));
    if (documents.length > 0 && series.length === 0) reasons.add("not_declared");
    return { series, dropped: [...reasons] };
  }

  handOver(): Handover {
    return this.#memory;
  }

  async close(): Promise<void> {
    this.#stdout?.close();
    (await this.#cloudWatch?.catch(() => undefined))?.close();
  }

  /** A cumulative point is shown whole, since a batch that is tried out has no earlier one. */
  #documentsOf(batch: Batch, reporter: Reporter, bill: BillPreview): string[] {
    const converter = new Converter({ ...this.#config, retain_initial_value_of_delta_metric: true }, reporter);
    const events = converter.convert(batch, { defaultStream: "preview", baselines: new Baselines() }, bill);
    return Array.from(events, ({ message }) => message);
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

interface Directive {
  readonly Namespace: string;
  readonly Dimensions: readonly (readonly string[])[];
  readonly Metrics: readonly { readonly Name: string }[];
}

/** The metrics that CloudWatch extracts from a document: one for each name and dimension set. */
function billedSeriesOf(message: string): ExportedSeries[] {
  const document = JSON.parse(message);
  const directives: Directive[] = (document._aws ?? document).CloudWatchMetrics ?? [];
  return directives.flatMap(({ Namespace, Dimensions, Metrics }) =>
    (Dimensions.length > 0 ? Dimensions : [[]]).flatMap((keys) => {
      const dimensions = keys.map((key) => `${key}=${JSON.stringify(document[key])}`).join(", ");
      return Metrics.map(({ Name }) => ({ name: Name, labels: `${dimensions && `{${dimensions}}`} in ${Namespace}` }));
    }),
  );
}
