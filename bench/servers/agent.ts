import { fileURLToPath } from "node:url";
import { freePort } from "../../test/support/net.ts";
import type { Server, Workload } from "../model.ts";
import { emfSink } from "../outputs/emf.ts";
import { scraper } from "../outputs/prometheus.ts";
import { type Export, otlpExport, READY_TEXT, writeConfig } from "./collector-config.ts";

export const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export const DUMMY_AWS = {
  AWS_ACCESS_KEY_ID: "bench",
  AWS_SECRET_ACCESS_KEY: "bench",
  AWS_EC2_METADATA_DISABLED: "true",
};

export async function prometheusExport({ intervalSeconds }: Workload): Promise<Export> {
  const port = await freePort();
  return { exporters: { prometheus: { endpoint: `127.0.0.1:${port}` } }, output: scraper(port, intervalSeconds) };
}

export async function emfExport(): Promise<Export> {
  const output = await emfSink();
  const awsemf = {
    endpoint: `http://127.0.0.1:${output.port}`,
    region: "us-west-2",
    namespace: "bench",
    log_group_name: "bench",
    log_stream_name: "bench",
  };
  return { exporters: { awsemf }, output };
}

const BUCKETS_MS = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];

/** A rule for each of the sender's 1,000 services. They only rename, so there is as much to export as without them. */
export const WITH_RULES = {
  mapping_defaults: { observer_type: "histogram", histogram_options: { buckets: BUCKETS_MS.map((ms) => ms / 1000) } },
  mappings: Array.from({ length: 1000 }, (_, service) => ({
    match: `shop.svc${service}.*`,
    name: `shop_svc${service}_$1`,
  })),
};

/** Mapped timers have fixed buckets, so the run that they are compared with has the same ones. */
export const WITHOUT_RULES = {
  timer_histogram_mapping: [
    {
      statsd_type: "timer",
      observer_type: "histogram",
      histogram: { explicit_buckets: [{ matcher_pattern: ".*", buckets: BUCKETS_MS }] },
    },
  ],
};

/** The same server with the inspect extension on, and nobody watching. */
export function inspected(server: Server): Server {
  const flags = ["--set=extensions.inspect.endpoint=127.0.0.1:0", "--set=service.extensions=[inspect]"];
  return {
    label: `${server.label}, inspect on`,
    async prepare(setting) {
      const prepared = await server.prepare(setting);
      return { ...prepared, command: [...prepared.command, ...flags] };
    },
  };
}

export function agent(
  label: string,
  keys: object = {},
  startExport: (workload: Workload) => Promise<Export> = otlpExport,
): Server {
  return {
    label,
    async prepare(setting) {
      const { processors, exporters, output, env } = await startExport(setting.workload);
      const prometheus = { host: "127.0.0.1", port: await freePort() };
      const config = writeConfig(setting, {
        statsd: { max_series: setting.workload.maxSeries, ...keys },
        processors,
        exporters,
        metrics: { readers: [{ pull: { exporter: { prometheus } } }] },
      });
      return {
        command: [process.execPath, ...setting.nodeOptions, COMMAND, "--config", config],
        env: { ...DUMMY_AWS, ...env },
        readyText: READY_TEXT,
        output,
        graceful: true,
      };
    },
  };
}
