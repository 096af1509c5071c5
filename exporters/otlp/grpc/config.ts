import * as z from "zod";
import { duration, ignored, positiveDuration, unsupported } from "../../../config/values.ts";
import { clientTls } from "../../../net/tls.ts";
import { deliveryKeys } from "../../delivery/config.ts";
import { authKey, headerMap } from "../../delivery/http-config.ts";
import { parseTarget } from "./target.ts";

const BUFFERS = "Node sizes its own buffers";
const printableAscii = z.string().regex(/^[\x20-\x7e]*$/, "must be printable ASCII");

const keepalive = z.strictObject({
  time: duration.prefault("10s").describe("The time between pings. Less than 10s counts as 10s, as gRPC asks."),
  timeout: positiveDuration.prefault("10s").describe("How long to wait for the answer before reconnecting."),
  permit_without_stream: z.boolean().default(false).describe("Ping while no request is open too."),
});

/** All but `endpoint`, which `load_balancing` supplies itself. */
export const grpcClientKeys = {
  compression: z
    .enum(["gzip", "snappy", "zstd", "none", ""], "is not supported over gRPC; choose gzip, snappy, zstd or none")
    .default("gzip")
    .describe("How requests are compressed."),
  tls: clientTls.optional(),
  headers: headerMap,
  auth: authKey,
  balancer_name: z
    .enum(["round_robin", "pick_first", ""])
    .default("round_robin")
    .describe("Spread requests over all addresses of the host, or keep to the first that answers."),
  keepalive: keepalive
    .optional()
    .meta({ onWhenPresent: true, description: "Ping the backend to find dead connections." }),
  wait_for_ready: z.boolean().default(false).describe("An attempt keeps trying to connect until its `timeout`."),
  authority: z
    .string()
    .regex(/^[\w.:[\]%-]*$/, "is not a host, or a host and a port")
    .optional()
    .describe("Replaces the endpoint's host in `:authority`, and as the name expected in the certificate."),
  user_agent: printableAscii.optional().describe("Replaces the `user-agent` header."),
  ...deliveryKeys({ timeout: "5s" }),
  read_buffer_size: ignored(BUFFERS),
  write_buffer_size: ignored(BUFFERS),
  middlewares: unsupported("use headers or auth"),
  dialer_middleware: unsupported("set HTTPS_PROXY to connect through a proxy"),
};

export type GrpcClientConfig = z.output<z.ZodObject<typeof grpcClientKeys>>;

export const schema = z.strictObject({
  endpoint: z
    .string()
    .refine(
      parseTarget,
      "is not a gRPC endpoint; write host:port, such as localhost:4317. For a URL with a path, use otlp_http",
    )
    .describe("`host:port`, with `http://`, `https://` or `dns:///` in front if you like, or `unix:///path`."),
  ...grpcClientKeys,
});

export type OtlpGrpcConfig = z.output<typeof schema>;
