/** The part of the config that otel-statsd and the Collector share. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import type { Output, Setting } from "../model.ts";
import { otlpSink } from "../outputs/otlp.ts";

export const READY_TEXT = "Everything is ready";

export interface Export {
  exporters: Record<string, object>;
  output: Output;
}

export async function otlpExport(): Promise<Export> {
  const output = await otlpSink();
  return { exporters: { otlphttp: { endpoint: `http://127.0.0.1:${output.port}`, compression: "none" } }, output };
}

/** Returns the file's path. */
export function writeConfig(
  { workload, dir, port, socket }: Setting,
  { statsd = {}, exporters, metrics }: { statsd?: object; exporters: object; metrics: object },
): string {
  const { transport } = workload;
  const receiver = {
    transport,
    endpoint: transport.startsWith("unix") ? socket : `127.0.0.1:${port}`,
    aggregation_interval: `${workload.intervalSeconds}s`,
    timer_histogram_mapping: [{ statsd_type: "timer", observer_type: "histogram" }],
    ...((transport === "udp" || transport === "unixgram") && { socket_buffer_size: workload.socketBufferBytes }),
    ...statsd,
  };
  const pipelines = { metrics: { receivers: ["statsd"], exporters: Object.keys(exporters) } };
  const file = join(dir, "config.yaml");
  writeFileSync(
    file,
    stringify({ receivers: { statsd: receiver }, exporters, service: { pipelines, telemetry: { metrics } } }),
  );
  return file;
}
