import type { PushMetricExporter } from "@opentelemetry/sdk-metrics";
import { ConfigError } from "../config/error.ts";
import { readUpToLimit } from "../config/text.ts";
import type { Component } from "../model/component.ts";
import { settledBy } from "../model/deadline.ts";
import { errorText } from "../model/text.ts";
import { headerEntries } from "../net/http-config.ts";
import { type PushConfig, withScheme } from "./config.ts";
import type { Collect, MetricSource } from "./sdk-collector.ts";

type OtlpConfig = PushConfig["exporter"]["otlp"];

interface Pems {
  readonly ca?: Buffer;
  readonly cert?: Buffer;
  readonly key?: Buffer;
}

function readPem(otlp: OtlpConfig, key: "certificate" | "client_certificate" | "client_key"): Buffer | undefined {
  try {
    return otlp[key] === undefined ? undefined : readUpToLimit(otlp[key]);
  } catch (error) {
    throw new ConfigError({ path: ["periodic", "exporter", "otlp", key], message: errorText(error) });
  }
}

async function createExporter({ exporter: { otlp }, timeout }: PushConfig, pems: Pems): Promise<PushMetricExporter> {
  const url = new URL(withScheme(otlp.endpoint, otlp.insecure));
  // The SDK types `compression` as an enum, of these same strings, from a package that is not ours to import.
  const options = { timeoutMillis: Math.min(timeout, otlp.timeout), compression: otlp.compression as never };
  if (otlp.protocol === "http/protobuf") {
    const { OTLPMetricExporter } = await import("@opentelemetry/exporter-metrics-otlp-proto");
    if (url.pathname === "/") url.pathname = "/v1/metrics";
    const headers = Object.fromEntries(headerEntries(otlp.headers));
    return new OTLPMetricExporter({ ...options, url: url.href, headers, httpAgentOptions: pems });
  }
  const { OTLPMetricExporter } = await import("@opentelemetry/exporter-metrics-otlp-grpc");
  const grpc = await import("@grpc/grpc-js");
  const metadata = new grpc.Metadata();
  for (const [name, value] of headerEntries(otlp.headers)) metadata.add(name, value);
  const credentials =
    url.protocol === "http:"
      ? grpc.credentials.createInsecure()
      : grpc.credentials.createSsl(pems.ca, pems.key, pems.cert);
  return new OTLPMetricExporter({ ...options, url: url.origin, metadata, credentials });
}

/** Pushes the agent's own metrics. The SDK's periodic reader would hide failures and know of no deadline. */
export class PushReader implements Component {
  readonly #config: PushConfig;
  readonly #source: MetricSource;
  readonly #pems: Pems;
  #running?: { readonly exporter: PushMetricExporter; readonly collect: Collect; readonly timer: NodeJS.Timeout };
  #pushing?: Promise<void>;

  constructor(config: PushConfig, source: MetricSource) {
    const { otlp } = config.exporter;
    this.#config = config;
    this.#source = source;
    this.#pems = {
      ca: readPem(otlp, "certificate"),
      cert: readPem(otlp, "client_certificate"),
      key: readPem(otlp, "client_key"),
    };
  }

  async start(): Promise<void> {
    const { createCollector } = await import("./sdk-collector.ts");
    const delta = this.#config.exporter.otlp.temporality_preference === "delta";
    this.#running = {
      exporter: await createExporter(this.#config, this.#pems),
      collect: createCollector(this.#source, { delta }),
      timer: setInterval(() => this.#push(), this.#config.interval).unref(),
    };
  }

  /** Pushes once more, so that the last flush is counted. */
  async shutdown(deadline: AbortSignal): Promise<void> {
    if (this.#running === undefined) return;
    const { exporter, timer } = this.#running;
    clearInterval(timer);
    await settledBy(this.#pushing, deadline);
    await settledBy(this.#push(), deadline);
    this.#running = undefined;
    await settledBy(exporter.shutdown(), deadline);
  }

  #push(): Promise<void> {
    this.#pushing ??= this.#export()
      .catch((error) => this.#source.logger.warnLimited("Could not push the agent's own metrics", { error }))
      .finally(() => {
        this.#pushing = undefined;
      });
    return this.#pushing;
  }

  async #export(): Promise<void> {
    if (this.#running === undefined) return;
    const { exporter, collect } = this.#running;
    const metrics = await collect();
    await new Promise<void>((resolve, reject) => {
      exporter.export(metrics, ({ error }) => (error ? reject(error) : resolve()));
    });
  }
}
