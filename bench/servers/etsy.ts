import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { freePort } from "../../test/support/net.ts";
import type { Server, Totals } from "../model.ts";
import { isCounter, isTimer, tcpSink } from "../outputs/sink.ts";

function addGraphiteToTotals(body: Buffer, totals: Totals): void {
  for (const line of body.toString().split("\n")) {
    const [path = "", value] = line.split(" ");
    if (!/\.count(;|$)/.test(path)) continue;
    if (isCounter(path)) totals.counterSum += Number(value);
    else if (isTimer(path)) totals.timerCount += Number(value);
  }
}

export const etsy: Server = {
  label: "Etsy statsd",
  caveat: "sends Graphite text, with four figures a timer instead of a histogram",
  async prepare({ workload, dir, port }) {
    const output = await tcpSink(addGraphiteToTotals);
    const config = {
      address: "127.0.0.1",
      port,
      mgmt_address: "127.0.0.1",
      mgmt_port: await freePort(),
      flushInterval: workload.intervalSeconds * 1000,
      graphiteHost: "127.0.0.1",
      graphitePort: output.port,
      graphite: { legacyNamespace: false },
      calculatedTimerMetrics: ["count", "sum", "upper", "upper_percent"],
      keyNameSanitize: false,
      automaticConfigReload: false,
    };
    const file = join(dir, "config.json");
    writeFileSync(file, JSON.stringify(config));
    const main = createRequire(import.meta.url).resolve("statsd/stats.js");
    return { command: [process.execPath, main, file], readyText: "server is up", output };
  },
};
