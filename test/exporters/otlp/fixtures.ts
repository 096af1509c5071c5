import { factory as grpc } from "../../../exporters/otlp/grpc/factory.ts";
import { factory as http } from "../../../exporters/otlp/http/factory.ts";
import { batchOf, counter, point } from "../../support/batches.ts";
import { startComponent } from "../../support/context.ts";
import { startOtlpGrpcBackend, startOtlpHttpBackend } from "../../support/otlp.ts";

export const QUICK_RETRY = { initial_interval: "10ms", max_interval: "20ms" };

/** A counter `hits` with this many series of the value 1. */
export function hits(series = 1, name = "hits") {
  return batchOf([
    counter(
      name,
      Array.from({ length: series }, (_, id) => point(1, { id: `series-${id}` })),
    ),
  ]);
}

/** `deliver` resolves when the batch has been accepted or given up on. */
export async function startExporter(factory, config, options = {}) {
  const exporter = await startComponent(factory, { retry_on_failure: QUICK_RETRY, ...config }, options);
  return {
    ...exporter,
    sent: () => exporter.metric("otelcol_exporter_sent_metric_points"),
    async deliver(batch = hits()) {
      await exporter.component.consume(batch);
      await exporter.component.flush(AbortSignal.timeout(30_000));
    },
  };
}

function transport(name, factory, startBackend, defaults) {
  const connect = (endpoint, config = {}, options = {}) =>
    startExporter(factory, { endpoint, ...defaults, ...config }, options);
  const start = async (config = {}, options = {}) => {
    const backend = await startBackend();
    return { backend, exporter: await connect(backend.endpoint, config, options) };
  };
  return { name, factory, startBackend, connect, start };
}

export const GRPC = transport("gRPC", grpc, startOtlpGrpcBackend, { tls: { insecure: true } });
export const HTTP = transport("HTTP protobuf", http, startOtlpHttpBackend, {});
export const HTTP_JSON = transport("HTTP JSON", http, startOtlpHttpBackend, { encoding: "json" });
