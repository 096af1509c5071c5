import { randomUUID } from "node:crypto";
import type { Batch } from "../../model/metrics.ts";
import { ExportError, type ExportRequest, type PartialSuccess, type PushProtocol } from "../delivery/protocol.ts";
import type { CloudWatchLogs } from "./cloudwatch.ts";
import { type AwsEmfConfig, printsToStdout } from "./config.ts";
import { Converter, type Memory, type Reporter } from "./converter.ts";
import { Baselines } from "./deltas.ts";
import { packRequests, REQUEST_FORMAT, unpackRequest } from "./requests.ts";

export class EmfProtocol implements PushProtocol {
  readonly format = REQUEST_FORMAT;
  readonly ordered: boolean;
  readonly #config: AwsEmfConfig;
  readonly #reporter: Reporter;
  readonly #converter: Converter;
  #memory: Memory = { defaultStream: `otel-stream-${randomUUID()}`, baselines: new Baselines() };
  #cloudWatch: Promise<CloudWatchLogs> | undefined;
  /** Without a listener, a closed pipe would end the process. The write's callback reports it. */
  readonly #onStdoutError = (): void => {};

  constructor(config: AwsEmfConfig, reporter: Reporter) {
    this.ordered = printsToStdout(config);
    this.#config = config;
    this.#reporter = reporter;
    this.#converter = new Converter(config, reporter);
  }

  start(handover: unknown): void {
    this.#memory = (handover as Memory | undefined) ?? this.#memory;
    if (printsToStdout(this.#config)) process.stdout.on("error", this.#onStdoutError);
  }

  encode(batch: Batch): Iterable<ExportRequest> {
    return packRequests(this.#converter.convert(batch, this.#memory));
  }

  async send(request: ExportRequest, signal: AbortSignal): Promise<PartialSuccess | undefined> {
    if (printsToStdout(this.#config)) return print(unpackRequest(request).lines);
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
    if (printsToStdout(this.#config)) process.stdout.off("error", this.#onStdoutError);
    (await this.#cloudWatch?.catch(() => undefined))?.close();
  }
}

function print(lines: Buffer): Promise<undefined> {
  return new Promise((resolve, reject) => {
    process.stdout.write(lines, (error) => {
      if (error) reject(new ExportError(`cannot write to stdout: ${error.message}`, { retryable: false }));
      else resolve(undefined);
    });
  });
}
