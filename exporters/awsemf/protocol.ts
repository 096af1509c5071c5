import { randomUUID } from "node:crypto";
import type { Context } from "../../model/component.ts";
import type { Batch } from "../../model/metrics.ts";
import type { ExportRequest, PartialSuccess, Progress, PushProtocol } from "../delivery/protocol.ts";
import type { CloudWatchLogs } from "./cloudwatch.ts";
import { type AwsEmfConfig, printsToStdout } from "./config.ts";
import { Converter, type Memory, type Reporter } from "./converter.ts";
import { Baselines } from "./deltas.ts";
import { packRequests, REQUEST_FORMAT } from "./requests.ts";
import { StdoutLogs } from "./stdout.ts";

export class EmfProtocol implements PushProtocol {
  readonly format = REQUEST_FORMAT;
  readonly ordered: boolean;
  readonly #config: AwsEmfConfig;
  readonly #reporter: Reporter;
  readonly #converter: Converter;
  #memory: Memory = { defaultStream: `otel-stream-${randomUUID()}`, baselines: new Baselines() };
  #cloudWatch: Promise<CloudWatchLogs> | undefined;
  readonly #stdout: StdoutLogs | undefined;

  constructor(config: AwsEmfConfig, reporter: Context) {
    this.ordered = printsToStdout(config);
    this.#config = config;
    this.#reporter = reporter;
    this.#stdout = printsToStdout(config) ? new StdoutLogs(reporter.health) : undefined;
    this.#converter = new Converter(config, reporter);
  }

  start(handover: unknown): void {
    this.#memory = (handover as Memory | undefined) ?? this.#memory;
  }

  encode(batch: Batch): Iterable<ExportRequest> {
    return packRequests(this.#converter.convert(batch, this.#memory));
  }

  async send(request: ExportRequest, signal: AbortSignal, progress?: Progress): Promise<PartialSuccess | undefined> {
    if (this.#stdout !== undefined) return this.#stdout.send(request, signal, progress);
    this.#cloudWatch ??= import("./cloudwatch.ts").then(({ CloudWatchLogs }) =>
      CloudWatchLogs.open(this.#config, this.#reporter.logger),
    );
    return (await this.#cloudWatch).send(request, signal);
  }

  /** A cumulative point is shown whole, since a preview has no earlier one. */
  preview(batch: Batch): string[] {
    const converter = new Converter({ ...this.#config, retain_initial_value_of_delta_metric: true }, this.#reporter);
    const events = converter.convert(batch, { ...this.#memory, baselines: new Baselines() });
    return Array.from(events, ({ message }) => message);
  }

  handOver(): Memory {
    return this.#memory;
  }

  async close(): Promise<void> {
    this.#stdout?.close();
    (await this.#cloudWatch?.catch(() => undefined))?.close();
  }
}
