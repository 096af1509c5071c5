/** Debian's VictoriaMetrics. */
import { tempDir } from "../../support/agent.ts";
import { freePort } from "../../support/net.ts";
import { spawnPeer } from "./process.ts";

export async function startVictoriaMetrics() {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const args = [`-httpListenAddr=${address}`, `-storageDataPath=${tempDir()}`, "-memory.allowedBytes=64MiB"];
  await spawnPeer("victoria-metrics", args).until(async () => (await fetch(`${url}/health`)).ok);
  return {
    remoteWriteUrl: `${url}/api/v1/write`,
    /** The labels and the latest value of each stored series that matches. */
    async stored(selector) {
      await fetch(`${url}/internal/force_flush`);
      const text = await (await fetch(`${url}/api/v1/export?${new URLSearchParams({ "match[]": selector })}`)).text();
      const series = text
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      return series.map(({ metric, values }) => ({ labels: metric, value: values.at(-1) }));
    },
  };
}
