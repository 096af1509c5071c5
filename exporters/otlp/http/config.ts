import * as z from "zod";
import { ignored } from "../../../config/values.ts";
import { deliveryKeys } from "../../delivery/config.ts";
import { httpClientKeys, httpUrl } from "../../delivery/http-config.ts";
import { COMPRESSIONS } from "../compression.ts";
import { ENCODINGS } from "../payload.ts";

const METRICS_ONLY = "only metrics are exported";
const ZLIB_LEVELS = [-2, 9] as const;
const LEVELS: Readonly<Record<string, readonly [lowest: number, highest: number]>> = {
  gzip: ZLIB_LEVELS,
  zlib: ZLIB_LEVELS,
  deflate: ZLIB_LEVELS,
  zstd: [0, 22],
};

export const schema = z
  .strictObject({
    endpoint: httpUrl.optional().describe("The base URL, such as `http://localhost:4318`. `/v1/metrics` is appended."),
    metrics_endpoint: httpUrl.optional().describe("The whole URL for metrics. It wins over `endpoint`."),
    encoding: z.enum(ENCODINGS).default("proto").describe("Protobuf, or JSON, which costs much more CPU."),
    compression: z
      .enum([...COMPRESSIONS, ""], `is not supported; choose one of ${COMPRESSIONS.join(", ")}`)
      .default("gzip")
      .describe("How requests are compressed."),
    compression_params: z
      .strictObject({
        level: z.int().default(0).describe("-2 to 9 for gzip, zlib and deflate; up to 22 for zstd. 0 means 1."),
      })
      .optional()
      .describe("Settings of the compression."),
    ...httpClientKeys,
    ...deliveryKeys({ timeout: "30s" }),
    traces_endpoint: ignored(METRICS_ONLY),
    logs_endpoint: ignored(METRICS_ONLY),
    profiles_endpoint: ignored(METRICS_ONLY),
  })
  .superRefine(({ endpoint, metrics_endpoint, compression, compression_params }, context) => {
    if (endpoint === undefined && metrics_endpoint === undefined) {
      context.addIssue({ code: "custom", message: "needs an endpoint, such as http://localhost:4318" });
    }
    const [lowest, highest] = LEVELS[compression] ?? [0, 0];
    const level = compression_params?.level ?? 0;
    if (level < lowest || level > highest) {
      const message =
        highest === 0 ? "must be left out: this compression has no levels" : `must be ${lowest} to ${highest}`;
      context.addIssue({ code: "custom", path: ["compression_params", "level"], message });
    }
  });

export type OtlpHttpConfig = z.output<typeof schema>;

export function metricsUrl({ endpoint = "", metrics_endpoint }: OtlpHttpConfig): URL {
  if (metrics_endpoint !== undefined) return new URL(metrics_endpoint);
  const url = new URL(endpoint);
  url.pathname = `${url.pathname.replace(/\/$/, "")}/v1/metrics`;
  return url;
}
