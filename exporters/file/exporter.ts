import { resolve } from "node:path";
import { ConfigError } from "../../config/error.ts";
import type { Context, Exporter } from "../../model/component.ts";
import { type Batch, countPoints } from "../../model/metrics.ts";
import type { Codec } from "../otlp/compression.ts";
import { jsonWriter, previewJson } from "../otlp/encoding/json.ts";
import { protoWriter } from "../otlp/encoding/proto.ts";
import { encodeRequests, type SplitOptions } from "../otlp/encoding/requests.ts";
import type { FileConfig } from "./config.ts";
import { FileGroups } from "./groups.ts";
import { OutputFile } from "./output-file.ts";

const NEWLINE = Buffer.from("\n");

function lengthPrefixed(bytes: Uint8Array): Uint8Array {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(bytes.length);
  return Buffer.concat([length, bytes]);
}

export class FileExporter implements Exporter {
  readonly #config: FileConfig;
  readonly #context: Context;
  readonly #split: SplitOptions;
  readonly #output: OutputFile | FileGroups;
  readonly #sent;
  readonly #failed;

  constructor(config: FileConfig, context: Context, codec: Codec | undefined) {
    this.#config = config;
    this.#context = context;
    const isJson = config.format === "json";
    this.#split = {
      writer: isJson ? jsonWriter : protoWriter,
      pack: (bytes) =>
        isJson && !codec ? Buffer.concat([bytes, NEWLINE]) : lengthPrefixed(codec?.compress(bytes) ?? bytes),
      dropped: (points, reason) => context.metrics.dropped(points, reason),
    };
    const directoryMode = config.create_directory ? config.directory_permissions : undefined;
    const options = { rotation: config.rotation, directoryMode };
    this.#output = config.group_by.enabled ? new FileGroups(config, options) : new OutputFile(config.path, options);
    this.#sent = context.metrics.counter("otelcol_exporter_sent_metric_points", "Points that were delivered.");
    this.#failed = context.metrics.counter("otelcol_exporter_send_failed_metric_points", "Points that failed to send.");
  }

  /** A reload goes on with the file that its predecessor wrote. */
  start(handover?: unknown): void {
    const { path, append, rotation } = this.#config;
    if (this.#output instanceof FileGroups) return;
    try {
      this.#output.open(!append && rotation === undefined && handover !== resolve(path));
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const advice = code === "ENOENT" ? "; create the directory, or set create_directory: true" : "";
      throw new ConfigError({ path: ["path"], message: `cannot be opened: ${message}${advice}` });
    }
  }

  consume(batch: Batch): void {
    const output = this.#output;
    if (output instanceof OutputFile) {
      this.#write(output, batch);
      return;
    }
    for (const resourceMetrics of batch.resourceMetrics) {
      const part = { resourceMetrics: [resourceMetrics] };
      const file = output.fileFor(resourceMetrics.resource);
      if (file) this.#write(file, part);
      else this.#dropUngrouped(countPoints(part));
    }
  }

  preview(batch: Batch): string[] {
    return previewJson(batch);
  }

  handOver(): string {
    this.shutdown();
    return resolve(this.#config.path);
  }

  shutdown(): void {
    this.#output.close();
  }

  #write(file: OutputFile, batch: Batch): void {
    const { health, logger, metrics } = this.#context;
    for (const { body, points } of encodeRequests(batch, this.#split)) {
      try {
        file.write(body);
        this.#sent.add(points);
        health.clear("export");
      } catch (error) {
        const { message } = error as Error;
        this.#failed.add(points);
        metrics.dropped(points, "write_failed");
        health.report("export", `cannot write ${this.#config.path}: ${message}`);
        logger.warnLimited("Dropped points that could not be written", { points, error: message });
      }
    }
  }

  #dropUngrouped(points: number): void {
    if (points === 0) return;
    this.#context.metrics.dropped(points, "no_group");
    this.#context.logger.warnLimited("Dropped points whose resource names no file inside the configured directory", {
      points,
      attribute: this.#config.group_by.resource_attribute,
    });
  }
}
