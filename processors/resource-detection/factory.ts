/** The `resource_detection` processor adds facts about the host and its cloud to each resource. */
import { setTimeout as pause } from "node:timers/promises";
import { attributesKey } from "../../model/attributes.ts";
import type { ProcessorFactory, ProducerContext } from "../../model/component.ts";
import type { Batch, Resource } from "../../model/metrics.ts";
import { memoize } from "../shared/cache.ts";
import { UNAFFECTED } from "../shared/deletion.ts";
import { mapResources } from "../shared/edit.ts";
import { Rewriter } from "../shared/rewriter.ts";
import { type Config, schema } from "./config.ts";
import { detect } from "./detect.ts";
import { NOTHING } from "./detector.ts";

class ResourceDetection extends Rewriter {
  readonly #config: Config;
  readonly #context: ProducerContext;
  readonly #stop = new AbortController();
  #detected = NOTHING;
  #addDetected = (resource: Resource): Resource => resource;

  constructor(config: Config, context: ProducerContext) {
    super(context, false, (batch) => mapResources(batch, this.#addDetected), UNAFFECTED);
    this.#config = config;
    this.#context = context;
  }

  async start(): Promise<void> {
    await this.#detect();
    if (this.#config.refresh_interval > 0) void this.#keepRefreshing();
  }

  preview(batch: Batch): Batch {
    return mapResources(batch, this.#addDetected);
  }

  override shutdown(): Promise<void> {
    this.#stop.abort();
    return super.shutdown();
  }

  async #detect(): Promise<void> {
    const { logger } = this.#context;
    const found = await detect(this.#config, this.#stop.signal, logger);
    // An attribute that is no longer found stays: that is an outage of its source, and must not rename every series.
    const detected = { ...found, attributes: { ...this.#detected.attributes, ...found.attributes } };
    if (attributesKey(detected.attributes) === attributesKey(this.#detected.attributes)) return;
    this.#detected = detected;
    this.#addDetected = memoize(({ attributes, schemaUrl }) => ({
      attributes: this.#config.override
        ? { ...attributes, ...detected.attributes }
        : { ...detected.attributes, ...attributes },
      schemaUrl: schemaUrl || detected.schemaUrl,
    }));
    logger.info("Detected resource attributes", { keys: Object.keys(detected.attributes) });
  }

  async #keepRefreshing(): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        await pause(this.#config.refresh_interval, undefined, { signal, ref: false });
        await this.#detect();
      } catch (error) {
        if (signal.aborted) return;
        this.#context.logger.warnLimited("Keeping the last detected resource", { error: (error as Error).message });
      }
    }
  }
}

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "resource_detection",
  schema,
  create: (config, context) => new ResourceDetection(config, context),
};
