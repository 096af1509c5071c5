import { mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { ensureDebianPackages } from "../../test/interop/peers/debian.ts";
import { freePort } from "../../test/support/net.ts";
import type { Output, Server, Setting } from "../model.ts";
import { readSamples } from "../outputs/prometheus.ts";
import { isCounter, isTimer } from "../outputs/sink.ts";

const OTHER_COLLECTORS = ["proc", "diskspace", "cgroups", "tc", "idlejitter", "timex", "netdata monitoring"];

/**
 * Every folder is an empty one of ours. That leaves netdata no plugins, and none of the scripts that it would run at
 * start to report usage and to probe for a cloud's metadata service.
 */
const FOLDERS = ["config", "stock config", "log", "web", "cache", "lib", "home", "lock", "plugins"];

function sections({ workload, dir, port }: Setting, webPort: number): Record<string, object> {
  return {
    global: { "run as user": userInfo().username, "process scheduling policy": "keep", "OOM score": "keep" },
    directories: Object.fromEntries(FOLDERS.map((name) => [name, join(dir, "empty")])),
    logs: { error: "/dev/stderr", access: "none", debug: "none" },
    db: { mode: "alloc", retention: 5, "update every": workload.intervalSeconds },
    web: { "bind to": `127.0.0.1:${webPort}`, "web server threads": 1 },
    health: { enabled: "no" },
    ml: { enabled: "no" },
    registry: { enabled: "no" },
    plugins: {
      "enable running new plugins": "no",
      ...Object.fromEntries(OTHER_COLLECTORS.map((name) => [name, "no"])),
    },
    statsd: {
      enabled: "yes",
      "bind to": `udp:127.0.0.1:${port}`,
      "update every (flushInterval)": workload.intervalSeconds,
      "udp messages to process at once": 64,
      "add dimension for number of events received": "yes",
      // netdata discards the values of a metric that has no chart.
      "max private charts hard limit": 2 * workload.series,
    },
  };
}

function ini(config: Record<string, object>): string {
  const lines = Object.entries(config).flatMap(([section, keys]) => [
    `[${section}]`,
    ...Object.entries(keys).map(([key, value]) => `${key} = ${value}`),
  ]);
  return `${lines.join("\n")}\n`;
}

/** netdata lists only the series that it has flushed since the last request, so each one's latest value is kept. */
function chartReader(webPort: number): Output {
  const url = `http://127.0.0.1:${webPort}/api/v1/allmetrics?format=prometheus&source=as-collected`;
  const counters = new Map<string, number>();
  const timers = new Map<string, number>();
  const sum = (values: Map<string, number>): number => [...values.values()].reduce((a, b) => a + b, 0);
  return {
    async totals() {
      await readSamples(url, (series, value) => {
        if (series.includes('dimension="counter"') && isCounter(series)) counters.set(series, value);
        else if (series.includes('dimension="events"') && isTimer(series)) timers.set(series, value);
      });
      return { counterSum: sum(counters), timerCount: sum(timers) };
    },
    close() {},
  };
}

export const netdata: Server = {
  label: "netdata",
  caveat: "ignores tags, keeps seven figures a timer instead of a histogram, and exports nothing",
  // It creates a chart for each name at its first flushes, and then writes them to its database.
  extraWarmUpSeconds: 6,
  install: () => ensureDebianPackages("netdata-core"),
  async prepare(setting) {
    const webPort = await freePort();
    const cloud = join(setting.dir, "empty", "cloud.d");
    mkdirSync(cloud, { recursive: true });
    writeFileSync(join(cloud, "cloud.conf"), ini({ global: { enabled: "no" } }));
    const file = join(setting.dir, "netdata.conf");
    writeFileSync(file, ini(sections(setting, webPort)));
    return {
      command: ["/usr/sbin/netdata", "-D", "-c", file],
      env: { DISABLE_TELEMETRY: "1", DO_NOT_TRACK: "1" },
      readyText: "STATSD collector thread started",
      output: chartReader(webPort),
    };
  },
};
