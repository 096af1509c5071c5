/** The keys that say how lines find their series: whose lines are kept apart, and the size of the route cache. */
import * as z from "zod";
import type { RoutingSettings } from "../../worker/ingest/settings.ts";
import { MAX_PACKET_BYTES } from "../../worker/transport/listen.ts";
import { type ConfigOf, limit } from "./keys.ts";

export const routingKeys = {
  enable_ip_only_aggregation: z
    .boolean()
    .default(false)
    .describe("Keep each sender IP apart, as a resource with `client.address`."),
  ignore_host: z.boolean().default(false).describe("Merge all senders, whatever `enable_ip_only_aggregation` says."),
  max_line_length: limit(MAX_PACKET_BYTES, MAX_PACKET_BYTES, "The longest line, in bytes."),
  max_cache_mib: limit(128, 2048, "The size of the cache that lets known lines skip the parser."),
};

export function routingSettings(config: ConfigOf<typeof routingKeys>): RoutingSettings {
  return {
    maxLineLength: config.max_line_length,
    maxCacheBytes: config.max_cache_mib * 2 ** 20,
    bySender: config.enable_ip_only_aggregation && !config.ignore_host,
  };
}
