/** An agent whose config renames, drops, filters and clashes, and lines that meet each of those. */
import { freePort } from "../support/net.ts";
import { startInspected } from "./harness.ts";

export const SHOP_LINES = [
  "stock:-1|c",
  "depth:3|g",
  "depth:40|d",
  "internal.gc:1|c",
  "http.server.requests:2|c|#route:/cart,request_id:a1",
  "http.server.requests:5|c|#route:/health,request_id:b2",
  "shop.eu.checkout:1|c",
  "shop.us.checkout:4|c",
  "db.query:12|ms",
  "legacy.jobs:7|g",
  "seats:-2|c",
  "render:10|h",
  "render:30|h",
  "debug.trace:1|c",
  "invoice.total:1,250|g",
];

export async function startShop({ exporters = {}, statsd = {} } = {}) {
  const scrapePort = await freePort();
  const parts = {
    statsd: {
      timer_unit: "ms",
      drop_tags: ["request_id"],
      timer_histogram_mapping: [
        { statsd_type: "timer", observer_type: "histogram" },
        { statsd_type: "histogram", observer_type: "aggregates" },
        { statsd_type: "distribution", observer_type: "histogram" },
      ],
      mappings: [
        { match: "shop.*.checkout", name: "checkouts_total", labels: { region: "$$1" } },
        { match: "seats", style: "otel", as: "updown" },
        { match: "debug.*", name: "dropped", action: "drop" },
      ],
      ...statsd,
    },
    processors: {
      filter: { metrics: { metric: ['name == "internal.gc"'], datapoint: ['attributes["route"] == "/health"'] } },
      transform: { metric_statements: ['set(metric.name, "queue.length") where metric.name == "legacy.jobs"'] },
    },
    exporters: { prometheus: { endpoint: `127.0.0.1:${scrapePort}` }, ...exporters },
  };
  const agent = await startInspected(parts);
  return Object.assign(agent, {
    parts,
    scrape: async () => (await fetch(`http://127.0.0.1:${scrapePort}/metrics`)).text(),
  });
}
