/** The real OpenTelemetry Collector. collector/full/main.go lists its components. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { tempDir } from "../../support/agent.ts";
import { goBinary } from "./go-build.ts";
import { COLLECTOR } from "./go-programs.ts";
import { spawnPeer } from "./process.ts";

/**
 * Starts a Collector and waits until it is ready. Unless `config.service` says otherwise, one metrics pipeline runs
 * through every given component and the Collector's own metrics are off, which leaves port 8888 alone.
 */
export async function startCollector(config, { args = [], env = {} } = {}) {
  const ids = (kind) => Object.keys(config[kind] ?? {});
  const service = {
    pipelines: { metrics: { receivers: ids("receivers"), processors: ids("processors"), exporters: ids("exporters") } },
    ...config.service,
    telemetry: { metrics: { level: "none" }, ...config.service?.telemetry },
  };
  const dir = tempDir();
  const configFile = join(dir, "collector.yaml");
  writeFileSync(configFile, stringify({ ...config, service }));
  const peer = spawnPeer(goBinary(COLLECTOR), ["--config", configFile, ...args], env);
  await peer.until(() => peer.stderr.includes("Everything is ready"));
  return Object.assign(peer, { dir, configFile });
}
