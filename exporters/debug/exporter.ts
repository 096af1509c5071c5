import { ConfigError } from "../../config/error.ts";
import type { Context, Exporter } from "../../model/component.ts";
import { settledBy } from "../../model/deadline.ts";
import { type Batch, countPoints, type MetricDescriptor, type Resource } from "../../model/metrics.ts";
import { neutralise } from "../../model/text.ts";
import { PipeWriter } from "../../net/pipe-writer.ts";
import { OutputFile } from "../file/output-file.ts";
import type { DebugConfig } from "./config.ts";
import { batchLines } from "./text.ts";

/** What the batches of one flush have held so far. A metric or a resource may be in several of them. */
interface Flush {
  readonly shown: boolean;
  readonly resources: Set<Resource>;
  readonly metrics: Set<MetricDescriptor>;
  points: number;
}

export class DebugExporter implements Exporter {
  readonly #config: DebugConfig;
  readonly #context: Context;
  readonly #verbosity: string;
  readonly #outputs: (PipeWriter | OutputFile)[];
  readonly #sent;
  #flush: Flush | undefined;
  #written: Promise<void> = Promise.resolve();
  #second = 0;
  #flushesThisSecond = 0;

  constructor(config: DebugConfig, context: Context) {
    this.#config = config;
    this.#context = context;
    this.#verbosity = config.verbosity.toLowerCase();
    const paths = config.use_internal_logger ? [] : (config.output_paths ?? ["stdout"]);
    this.#outputs = paths.map((path) =>
      path === "stdout" || path === "stderr"
        ? new PipeWriter(process[path], path, context.health)
        : new OutputFile(path.replace(/^file:\/\//, ""), { health: context.health }),
    );
    this.#sent = context.metrics.counter("otelcol_exporter_sent_metric_points", "Points that were delivered.");
  }

  start(): void {
    for (const output of this.#outputs) {
      try {
        if (output instanceof OutputFile) output.open();
      } catch (error) {
        throw new ConfigError({ path: ["output_paths"], message: `cannot be opened: ${(error as Error).message}` });
      }
    }
  }

  consume(batch: Batch): void {
    const points = countPoints(batch);
    if (points > 0) {
      this.#flush ??= { shown: this.#sample(), resources: new Set(), metrics: new Set(), points: 0 };
      this.#flush.points += points;
      if (this.#flush.shown) this.#show(batch, this.#flush);
      this.#sent.add(points);
    }
    if (!batch.partial) this.#endFlush();
  }

  preview(batch: Batch): string[] {
    return Array.from(batchLines(batch, this.#verbosity === "detailed"), neutralise);
  }

  async shutdown(deadline: AbortSignal): Promise<void> {
    this.#endFlush();
    await settledBy(this.#written, deadline);
    for (const output of this.#outputs) {
      if (output instanceof OutputFile) output.close();
      else output.abandon(new Error("the exporter has stopped"));
    }
  }

  #sample(): boolean {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.#second) this.#flushesThisSecond = 0;
    this.#second = second;
    const beyond = ++this.#flushesThisSecond - this.#config.sampling_initial;
    return beyond <= 0 || beyond % this.#config.sampling_thereafter === 0;
  }

  #show(batch: Batch, flush: Flush): void {
    for (const { resource, scopeMetrics } of batch.resourceMetrics) {
      flush.resources.add(resource);
      for (const { metrics } of scopeMetrics) for (const { descriptor } of metrics) flush.metrics.add(descriptor);
    }
    if (this.#verbosity === "basic") return;
    const lines = this.preview(batch);
    if (this.#config.use_internal_logger) for (const line of lines) this.#context.logger.info(line);
    else this.#write(lines.join("\n"));
  }

  #endFlush(): void {
    const flush = this.#flush;
    this.#flush = undefined;
    if (!flush?.shown) return;
    const counts = {
      "resource metrics": flush.resources.size,
      metrics: flush.metrics.size,
      "data points": flush.points,
    };
    if (this.#config.use_internal_logger) this.#context.logger.info("Metrics", counts);
    else this.#write(`Metrics\t${JSON.stringify(counts)}`);
  }

  #write(text: string): void {
    const bytes = Buffer.from(`${text}\n`);
    for (const output of this.#outputs) {
      try {
        const writing = output.write(bytes)?.catch(this.#warn);
        this.#written = Promise.all([this.#written, writing]).then(() => {});
      } catch (error) {
        this.#warn(error as Error);
      }
    }
  }

  readonly #warn = (error: Error): void => {
    this.#context.logger.warnLimited("Cannot write the debug output", { error: error.message });
  };
}
