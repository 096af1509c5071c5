/** The real statsd_exporter. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../support/agent.ts";
import { freePort, sendUdp } from "../../support/net.ts";
import { goBinary } from "./go-build.ts";
import { STATSD_EXPORTER } from "./go-programs.ts";
import { spawnPeer } from "./process.ts";

/** `mapping` is the text of a mapping file. */
export async function startStatsdExporter({ mapping = "mappings: []", args = [] } = {}) {
  const [port, webPort] = [await freePort(), await freePort()];
  const mappingFile = join(tempDir(), "mapping.yaml");
  writeFileSync(mappingFile, mapping);
  const peer = spawnPeer(goBinary(STATSD_EXPORTER), [
    `--statsd.listen-udp=127.0.0.1:${port}`,
    "--statsd.listen-tcp=",
    `--web.listen-address=127.0.0.1:${webPort}`,
    `--statsd.mapping-config=${mappingFile}`,
    "--statsd.event-flush-interval=20ms",
    ...args,
  ]);
  const url = `http://127.0.0.1:${webPort}`;
  await peer.until(async () => (await fetch(`${url}/-/ready`)).ok);
  return Object.assign(peer, {
    port,
    url,
    mappingFile,
    /** Each argument is one datagram. */
    send: (...payloads) => sendUdp(port, payloads),
    scrape: async () => (await fetch(`${url}/metrics`)).text(),
  });
}
