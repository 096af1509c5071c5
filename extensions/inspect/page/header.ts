import type { Status } from "../common/api.ts";
import { span } from "../common/format.ts";
import { overallStateText } from "../common/status-text.ts";
import { fill, find } from "./dom.ts";

const header = find("#header");

export function showState(state: string): void {
  const badge = find("#state");
  if (badge.textContent !== state) badge.textContent = state;
  badge.dataset.state = state;
  document.body.toggleAttribute("data-stale", state === "unreachable");
  document.title = state === "ok" ? "otel-statsd" : `${state} · otel-statsd`;
}

export function showHeader(status: Status): void {
  const { receivers, timeMs, startedAtMs, version } = status;
  showState(overallStateText(status));
  fill(header, {
    addresses: receivers.flatMap(({ addresses }) => addresses).join("  "),
    flush: `flush every ${[...new Set(receivers.map(({ intervalMs }) => span(intervalMs)))].join(", ")}`,
    uptime: `up ${span(timeMs - startedAtMs)}`,
    version: `v${version}`,
  });
}
