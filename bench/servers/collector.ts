import { type GoProgram, goBinary } from "../../test/interop/peers/go-build.ts";
import { COLLECTOR, LEAN_COLLECTOR } from "../../test/interop/peers/go-programs.ts";
import type { Server } from "../model.ts";
import { deletingExport, type Export, otlpExport, READY_TEXT, writeConfig } from "./collector-config.ts";

function collectorOf(label: string, caveat: string, program: GoProgram, startExport: () => Promise<Export>): Server {
  return {
    label,
    caveat,
    install: () => goBinary(program),
    async prepare(setting) {
      const { processors, exporters, output } = await startExport();
      const config = writeConfig(setting, { processors, exporters, metrics: { level: "none" } });
      return { command: [goBinary(program), "--config", config], readyText: READY_TEXT, output };
    },
  };
}

export const collector = collectorOf(
  "OpenTelemetry Collector",
  "is built with one receiver and one exporter, and its own metrics are off",
  LEAN_COLLECTOR,
  otlpExport,
);

export const deletingCollector = collectorOf(
  "OpenTelemetry Collector, attributes",
  "has its own metrics off",
  COLLECTOR,
  deletingExport,
);
