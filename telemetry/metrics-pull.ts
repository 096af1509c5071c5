import { sendText } from "../net/http-response.ts";
import { HttpServer, requestUrl } from "../net/http-server.ts";
import type { PullConfig } from "./config.ts";
import { metricsText } from "./metrics-text.ts";
import type { Collect, MetricSource } from "./sdk-collector.ts";

/** Serves the agent's own metrics at `/metrics`. */
export function createPullReader(config: PullConfig, source: MetricSource): HttpServer {
  let collector: Promise<Collect> | undefined;
  const endpoint = { host: config.host.replace(/^\[(.*)\]$/, "$1"), port: config.port };
  return new HttpServer({ endpoint }, async (request, response) => {
    if (requestUrl(request).pathname !== "/metrics") return sendText(response, 404, "Not found. Try /metrics\n");
    collector ??= import("./sdk-collector.ts").then(({ createCollector }) => createCollector(source));
    const metrics = await (await collector)();
    sendText(response, 200, metricsText(metrics, config), "text/plain; version=0.0.4; charset=utf-8");
  });
}
