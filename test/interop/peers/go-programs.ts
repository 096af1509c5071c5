import type { GoProgram } from "./go-build.ts";

const collector = new URL("collector", import.meta.url);

export const COLLECTOR: GoProgram = { name: "otelcol", module: collector, main: "./full" };
export const LEAN_COLLECTOR: GoProgram = { name: "otelcol-lean", module: collector, main: "./lean" };
export const GO_CLIENTS: GoProgram = { name: "clients", module: new URL("../clients/go", import.meta.url), main: "." };
export const STATSD_EXPORTER: GoProgram = {
  name: "statsd_exporter",
  module: new URL("statsd-exporter", import.meta.url),
  main: "github.com/prometheus/statsd_exporter",
};
export const KUBERNETES: GoProgram = { name: "kubernetes", module: new URL("kubernetes", import.meta.url), main: "." };
