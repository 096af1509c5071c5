import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { goBinary } from "../../test/interop/peers/go-build.ts";
import { STATSD_EXPORTER } from "../../test/interop/peers/go-programs.ts";
import { freePort } from "../../test/support/net.ts";
import type { Server } from "../model.ts";
import { scraper } from "../outputs/prometheus.ts";

export const statsdExporter: Server = {
  label: "statsd_exporter",
  caveat: "keeps 11 fixed buckets a timer, and is scraped instead of pushing OTLP",
  install: () => goBinary(STATSD_EXPORTER),
  async prepare({ workload, dir, port }) {
    const webPort = await freePort();
    const mapping = join(dir, "mapping.yaml");
    writeFileSync(mapping, "defaults: { observer_type: histogram }\n");
    return {
      command: [
        goBinary(STATSD_EXPORTER),
        `--statsd.listen-udp=127.0.0.1:${port}`,
        "--statsd.listen-tcp=",
        `--web.listen-address=127.0.0.1:${webPort}`,
        `--statsd.mapping-config=${mapping}`,
        `--statsd.read-buffer=${workload.socketBufferBytes}`,
        `--statsd.cache-size=${2 * workload.series}`,
        "--statsd.cache-type=random",
        "--no-statsd.parse-influxdb-tags",
        "--no-statsd.parse-librato-tags",
        "--no-statsd.parse-signalfx-tags",
      ],
      readyText: "Accepting Prometheus Requests",
      output: scraper(webPort, workload.intervalSeconds),
    };
  },
};
