import { goBinary } from "../../test/interop/peers/go-build.ts";
import { LEAN_COLLECTOR } from "../../test/interop/peers/go-programs.ts";
import type { Server } from "../model.ts";
import { otlpExport, READY_TEXT, writeConfig } from "./collector-config.ts";

export const collector: Server = {
  label: "OpenTelemetry Collector",
  caveat: "is built with one receiver and one exporter, and its own metrics are off",
  install: () => goBinary(LEAN_COLLECTOR),
  async prepare(setting) {
    const { exporters, output } = await otlpExport();
    const config = writeConfig(setting, { exporters, metrics: { level: "none" } });
    return { command: [goBinary(LEAN_COLLECTOR), "--config", config], readyText: READY_TEXT, output };
  },
};
