import { resolve } from "node:path";
import { ConfigError } from "../../config/error.ts";
import type { Context, Exporter } from "../../model/component.ts";
import { settledBy, withDeadline } from "../../model/deadline.ts";
import { type Batch, countPoints } from "../../model/metrics.ts";
import { errorText } from "../../model/text.ts";
import { MAX_WAITING_BYTES } from "../../net/pipe-writer.ts";
import type { Codec } from "../otlp/compression.ts";
import { jsonWriter, previewJson } from "../otlp/encoding/json.ts";
import { protoWriter } from "../otlp/encoding/proto.ts";
import { encodeRequests, type SplitOptions } from "../otlp/encoding/requests.ts";
import type { FileConfig } from "./config.ts";
import { FileGroups } from "./groups.ts";
import { OutputFile } from "./output-file.ts";

const NEWLINE = Buffer.from("\n");
/** How long a reload that replaces the exporter waits for the reader of a FIFO. */
const RELOAD_PATIENCE_MS = 1000;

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
  /** The writes that wait for the reader of a FIFO, with their bytes. None rejects. */
  readonly #waiting = new Map<Promise<void>, number>();

  constructor(config: FileConfig, context: Context, codec: Codec | undefined) {
    this.#config = config;
    this.#context = context;
    const isJson = config.format === "json";
    this.#split = {
      writer: isJson ? jsonWriter : protoWriter,
      pack: (bytes) =>
        isJson && !codec ? Buffer.concat([bytes, NEWLINE]) : lengthPrefixed(codec?.compress(bytes) ?? bytes),
      dropped: (...loss) => context.metrics.dropped(...loss),
    };
    const directoryMode = config.create_directory ? config.directory_permissions : undefined;
    const options = { rotation: config.rotation, directoryMode, health: context.health };
    this.#output = config.group_by.enabled ? new FileGroups(config, options) : new OutputFile(config.path, options);
    this.#sent = context.metrics.counter("otelcol_exporter_sent_metric_points", "Points that were delivered.");
    this.#failed = context.metrics.counter("otelcol_exporter_send_failed_metric_points", "Points that failed to send.");
  }

  /** A reload goes on with the file that its predecessor wrote. */
  start(handover?: unknown): void {
    const { path, append, rotation } = this.#config;
    if (this.#output instanceof FileGroups) return;
    try {
      const isOpen = this.#output.open(!append && rotation === undefined && handover !== resolve(path));
      if (!isOpen) this.#context.health.report("export", `cannot write ${path}: nobody reads the FIFO`);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      const advice = code === "ENOENT" ? "; create the directory, or set create_directory: true" : "";
      throw new ConfigError({ path: ["path"], message: `cannot be opened: ${message}${advice}` });
    }
  }

  consume(batch: Batch): Promise<void> | undefined {
    const output = this.#output;
    if (output instanceof OutputFile) this.#write(output, batch);
    else {
      for (const resourceMetrics of batch.resourceMetrics) {
        const part = { resourceMetrics: [resourceMetrics] };
        const file = output.fileFor(resourceMetrics.resource);
        if (file) this.#write(file, part);
        else this.#dropUngrouped(countPoints(part));
      }
    }
    return this.#waiting.size === 0 ? undefined : this.#written();
  }

  /** It has a queue while records wait for the reader of a FIFO, and then counts those itself at shutdown. */
  get queue(): Exporter["queue"] {
    if (this.#waiting.size === 0) return undefined;
    const bytes = [...this.#waiting.values()].reduce((sum, length) => sum + length, 0);
    return () => ({ size: bytes, capacity: MAX_WAITING_BYTES.reading, bytes });
  }

  preview(batch: Batch): string[] {
    return previewJson(batch);
  }

  async handOver(deadline: AbortSignal): Promise<string> {
    await withDeadline(RELOAD_PATIENCE_MS, (limit) => this.shutdown(limit), deadline);
    return resolve(this.#config.path);
  }

  async shutdown(deadline: AbortSignal): Promise<void> {
    if (this.#waiting.size > 0) await settledBy(this.#written(), deadline);
    this.#output.close();
    await this.#written();
  }

  async #written(): Promise<void> {
    await Promise.all(this.#waiting.keys());
  }

  #write(file: OutputFile, batch: Batch): void {
    for (const { body, points } of encodeRequests(batch, this.#split)) {
      try {
        const writing = file.write(body);
        if (writing === undefined) this.#countSent(points);
        else this.#follow(writing, points, body.length);
      } catch (error) {
        this.#countFailed(points, error);
      }
    }
  }

  #follow(writing: Promise<void>, points: number, bytes: number): void {
    const counted = writing
      .then(
        () => this.#countSent(points),
        (error) => this.#countFailed(points, error),
      )
      .finally(() => this.#waiting.delete(counted));
    this.#waiting.set(counted, bytes);
  }

  #countSent(points: number): void {
    this.#sent.add(points);
    this.#context.health.clear("export");
  }

  #countFailed(points: number, error: unknown): void {
    const { health, logger, metrics } = this.#context;
    this.#failed.add(points);
    metrics.dropped(points, "write_failed");
    health.report("export", `cannot write ${this.#config.path}: ${errorText(error)}`);
    logger.warnLimited("Dropped points that could not be written", { points, error: errorText(error) });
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
