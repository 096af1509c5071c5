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
  /** What comes before the exporters, and the environment that it needs. */
  processors?: Record<string, object>;
  env?: Record<string, string>;
}

export async function otlpExport(): Promise<Export> {
  const output = await otlpSink();
  return { exporters: { otlphttp: { endpoint: `http://127.0.0.1:${output.port}`, compression: "none" } }, output };
}

/** Deletes the sender's unique tag. */
export async function deletingExport(): Promise<Export> {
  return {
    ...(await otlpExport()),
    processors: { attributes: { actions: [{ key: "request_id", action: "delete" }] } },
  };
}

interface Sections extends Pick<Export, "exporters" | "processors"> {
  statsd?: object;
  metrics: object;
}

/** Returns the file's path. */
export function writeConfig(
  { workload, dir, port, socket }: Setting,
  { statsd = {}, processors = {}, exporters, metrics }: Sections,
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
  const pipelines = {
    metrics: { receivers: ["statsd"], processors: Object.keys(processors), exporters: Object.keys(exporters) },
  };
  const file = join(dir, "config.yaml");
  writeFileSync(
    file,
    stringify({
      receivers: { statsd: receiver },
      processors,
      exporters,
      service: { pipelines, telemetry: { metrics } },
    }),
  );
  return file;
}
