/** The ways out for the agent's own metrics. Each is a component, so the service starts and reloads it like any other. */
import { randomUUID } from "node:crypto";
import { VERSION } from "../config/package.ts";
import { Secret } from "../config/secret.ts";
import type { Component } from "../model/component.ts";
import type { Logger } from "../model/logger.ts";
import { activeReaders, type ReaderConfig, type TelemetryConfig } from "./config.ts";
import type { MetricRegistry } from "./metric-registry.ts";
import type { MetricSource } from "./sdk-collector.ts";

export interface PlannedReader {
  readonly id: string;
  /** Within `service.telemetry.metrics`. */
  readonly path: readonly (string | number)[];
  readonly fingerprint: string;
  create(registry: MetricRegistry, logger: Logger): Promise<Component>;
}

const DEFAULT_RESOURCE = {
  "service.name": "otel-statsd",
  "service.version": VERSION,
  "service.instance.id": randomUUID(),
};

function resourceOf({ resource = {} }: TelemetryConfig): MetricSource["resource"] {
  const given = Object.entries(resource).flatMap(([key, value]) =>
    Array.isArray(value) ? value.map((item) => [item.name, item.value] as const) : [[key, value] as const],
  );
  const merged = new Map([...Object.entries(DEFAULT_RESOURCE), ...given]);
  return Object.fromEntries(
    [...merged].flatMap(([key, value]) => (value == null || value === "" ? [] : [[key, value]])),
  );
}

function revealSecrets(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return original instanceof Secret ? original.reveal() : value;
}

async function createReader({ pull, periodic }: ReaderConfig, source: MetricSource): Promise<Component> {
  if (pull) return (await import("./metrics-pull.ts")).createPullReader(pull.exporter.prometheus, source);
  if (periodic) return new (await import("./metrics-push.ts")).PushReader(periodic, source);
  throw new TypeError("A reader needs pull or periodic");
}

export function planReaders(config: TelemetryConfig): PlannedReader[] {
  const resource = resourceOf(config);
  const { readers = [], address } = config.metrics;
  return activeReaders(config.metrics).map((reader, index) => ({
    id: `${reader.pull ? "pull" : "periodic"}/${index}`,
    path: index < readers.length ? ["readers", index] : [address ? "address" : "readers"],
    fingerprint: JSON.stringify([reader, resource], revealSecrets),
    create: (registry, logger) => createReader(reader, { registry, resource, logger }),
  }));
}
