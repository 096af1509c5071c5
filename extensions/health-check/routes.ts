import type { ComponentStatus, ServiceStatus } from "../../model/component.ts";
import type { HealthCheckConfig } from "./config.ts";

export interface Answer {
  readonly ok: boolean;
  /** A string is sent as it is, and anything else as JSON. */
  readonly body: unknown;
}

/** As Go prints a duration, which is what the Collector's `uptime` holds: `1h2m3.5s`. */
function goDuration(ms: number): string {
  if (ms < 1000) return `${Math.max(ms, 0)}ms`;
  const [hours, minutes] = [Math.floor(ms / 3_600_000), Math.floor(ms / 60_000) % 60];
  return `${hours > 0 ? `${hours}h` : ""}${ms >= 60_000 ? `${minutes}m` : ""}${(ms % 60_000) / 1000}s`;
}

function uptime({ startedAtMs }: ServiceStatus): { upSince: string; uptime: string } {
  return { upSince: new Date(startedAtMs).toISOString(), uptime: goDuration(Date.now() - startedAtMs) };
}

/** The Collector's own route. */
function available(status: ServiceStatus, bodies: HealthCheckConfig["response_body"]): Answer {
  const ok = status.state === "running";
  if (bodies !== undefined) return { ok, body: ok ? bodies.healthy : bodies.unhealthy };
  if (ok) return { ok, body: { status: "Server available", ...uptime(status) } };
  return { ok, body: { status: "Server not available", upSince: "0001-01-01T00:00:00Z", uptime: "" } };
}

function describeComponent({ lastError, ...component }: ComponentStatus): object {
  if (lastError === undefined) return component;
  return { ...component, lastError: { reason: lastError.reason, time: new Date(lastError.timeMs).toISOString() } };
}

function health(status: ServiceStatus): Answer {
  const { state, reloadError, components } = status;
  const reasons = [
    ...(reloadError === undefined ? [] : [`the last reload failed: ${reloadError}`]),
    ...components.flatMap(({ kind, id, reasons }) => reasons.map((reason) => `${kind} ${id}: ${reason}`)),
  ];
  const word = state !== "running" ? state : reasons.length > 0 ? "degraded" : "ok";
  return {
    ok: word === "ok",
    body: { status: word, ...uptime(status), reasons, components: components.map(describeComponent) },
  };
}

/** Undefined for a path that has no route. */
export function answer(path: string, status: ServiceStatus, config: HealthCheckConfig): Answer | undefined {
  if (path === config.path) return available(status, config.response_body);
  // A dead backend is no reason to restart the agent or take its traffic away: that would only lose what it has queued.
  if (path === "/status/liveness") return { ok: true, body: { status: "alive" } };
  if (path === "/status/readiness") {
    const ok = status.state === "running";
    return { ok, body: { status: ok ? "ready" : status.state } };
  }
  if (path === "/status/health") return health(status);
  // As in Go's router, a path that ends in a slash also answers for everything below it.
  if (config.path.endsWith("/") && path.startsWith(config.path)) return available(status, config.response_body);
  return undefined;
}
