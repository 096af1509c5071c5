/** The keys that say how lines find their series: whose lines are kept apart, and the size of the route cache. */
import * as z from "zod";
import type { RoutingSettings } from "../../worker/ingest/settings.ts";
import { isUnix, MAX_PACKET_BYTES, type Transport } from "../../worker/transport/listen.ts";
import { type ConfigOf, limit } from "./keys.ts";

export const routingKeys = {
  enable_ip_only_aggregation: z
    .boolean()
    .default(false)
    .describe("Keep each sender IP apart, as a resource with `client.address`."),
  ignore_host: z
    .boolean()
    .default(false)
    .describe("Keep no sender IPs apart, whatever `enable_ip_only_aggregation` and `origin_detection` say."),
  origin_detection: z
    .boolean()
    .default(false)
    .describe("Keep each sending pod or container apart, as a resource. Failing that, each sender IP."),
  proc_root: z
    .string()
    .min(1)
    .default("/proc")
    .describe("With `origin_detection`: where the processes that send on a Unix socket are looked up."),
  cgroup_root: z
    .string()
    .min(1)
    .default("/sys/fs/cgroup")
    .describe("With `origin_detection`: where the host's cgroups are mounted, for clients that send an inode."),
  max_line_length: limit(MAX_PACKET_BYTES, MAX_PACKET_BYTES, "The longest line, in bytes."),
  max_cache_mib: limit(128, 2048, "The size of the cache that lets known lines skip the parser."),
};

export function routingSettings(config: ConfigOf<typeof routingKeys>): RoutingSettings {
  return {
    maxLineLength: config.max_line_length,
    maxCacheBytes: config.max_cache_mib * 2 ** 20,
    bySender: (config.enable_ip_only_aggregation || config.origin_detection) && !config.ignore_host,
    cgroupRoot: config.origin_detection ? config.cgroup_root : undefined,
  };
}

/** Only Linux tells a Unix socket's senders. Without a root, the socket is not asked for them. */
export function procRootOf(config: ConfigOf<typeof routingKeys>, transport: Transport): string | undefined {
  return config.origin_detection && isUnix(transport) && process.platform === "linux" ? config.proc_root : undefined;
}
