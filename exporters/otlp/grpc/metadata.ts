/** The headers of an export call. */
import { ConfigError } from "../../../config/error.ts";
import { VERSION } from "../../../config/package.ts";
import type { HeaderValues } from "../../../model/auth.ts";
import { revealHeaders } from "../../delivery/http-config.ts";
import type { GrpcClientConfig } from "./config.ts";

const EXPORT_PATH = "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export";
/** HTTP/2 forbids these, or the call sets them itself. */
const RESERVED =
  /^(connection|content-length|grpc-encoding|host|http2-settings|keep-alive|proxy-connection|transfer-encoding|upgrade)$/;
/** `grpc-timeout` has room for eight digits. */
const LONGEST_TIMEOUT_MS = 99_999_999;

function metadataValue(name: string, value: string, path: readonly string[]): string {
  if (RESERVED.test(name)) {
    const advice = name === "host" ? "set authority instead" : "remove it";
    throw new ConfigError({ path, message: `gRPC does not allow the header ${name}; ${advice}` });
  }
  if (name.endsWith("-bin")) return Buffer.from(value).toString("base64");
  if (/^[\x20-\x7e]*$/.test(value)) return value;
  throw new ConfigError({
    path,
    message: `the value of ${name} must be printable ASCII, unless the name ends in -bin`,
  });
}

/** Those that are the same for every call and every endpoint. `path` leads to the section that holds `headers`. */
export function fixedHeaders(config: GrpcClientConfig, path: readonly string[]): HeaderValues {
  const configured = Object.entries(revealHeaders(config.headers));
  return {
    "user-agent": config.user_agent || `otel-statsd/${VERSION}`,
    ...Object.fromEntries(configured.map(([name, value]) => [name, metadataValue(name, value, [...path, "headers"])])),
    ":method": "POST",
    ":path": EXPORT_PATH,
    "content-type": "application/grpc",
    te: "trailers",
    ...(config.timeout > 0 && { "grpc-timeout": `${Math.min(Math.ceil(config.timeout), LONGEST_TIMEOUT_MS)}m` }),
  };
}
