import type { IncomingMessage, ServerResponse } from "node:http";
import type { CorsConfig } from "./http-config.ts";

/** A pattern may hold one `*`. */
function matches(pattern: string, origin: string): boolean {
  const [start, end] = pattern.toLowerCase().split("*");
  if (end === undefined) return origin === start;
  return origin.length >= start.length + end.length && origin.startsWith(start) && origin.endsWith(end);
}

/** Adds the CORS headers for an allowed origin, and returns true if it has answered a preflight request. */
export function applyCors(cors: CorsConfig, request: IncomingMessage, response: ServerResponse): boolean {
  const { origin, "access-control-request-headers": askedHeaders = "" } = request.headers;
  response.setHeader("vary", "Origin");
  if (origin === undefined || !cors.allowed_origins.some((pattern) => matches(pattern, origin.toLowerCase()))) {
    return false;
  }
  response.setHeader("access-control-allow-origin", origin);
  if (request.method !== "OPTIONS") return false;
  response.writeHead(204, {
    "access-control-allow-methods": "GET, HEAD",
    "access-control-allow-headers": cors.allowed_headers.includes("*") ? askedHeaders : cors.allowed_headers.join(", "),
    ...(cors.max_age > 0 && { "access-control-max-age": String(cors.max_age) }),
  });
  response.end();
  return true;
}
