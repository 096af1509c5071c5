/** Cuts the Collector's config down to what runs here, and moves it off the ports and files that the Collector keeps. */
import { describeProblem } from "../../config/error.ts";
import { isMapping, valueAt } from "../../config/tree.ts";
import type { ComponentKind, PipelineShape } from "../../model/component.ts";
import { idOf, typeOf } from "../../pipeline/plan/usage.ts";
import { telemetrySchema } from "../../telemetry/config.ts";
import type { Finding } from "../converter.ts";
import { Editor } from "./editor.ts";
import type { Ports } from "./ports.ts";
import { type CollectorConfig, judge } from "./source.ts";
import type { Split } from "./split.ts";

export const PIPELINE_KINDS = ["receiver", "processor", "exporter"] as const;
const SECTIONS = ["receivers", "processors", "exporters", "extensions", "service"];
const TELEMETRY = ["service", "telemetry"];
const HEALTH_PORT = 13_133;
const METRICS_PORT = 8888;
const STORAGE_DIRECTORY = "/var/lib/otelcol/file_storage";
/** The Collector's OTLP receiver takes 20 MiB at most. */
const MAX_REQUEST_BYTES = "16000000";

export function usedBy(pipelines: readonly PipelineShape[], kind: (typeof PIPELINE_KINDS)[number]): string[] {
  return [...new Set(pipelines.flatMap((pipeline) => pipeline[`${kind}s`]))];
}

/** The extensions that the components of these pipelines name. */
export function extensionsUsedBy(config: CollectorConfig, pipelines: readonly PipelineShape[]): string[] {
  return PIPELINE_KINDS.flatMap((kind) => usedBy(pipelines, kind).flatMap((id) => config.extensionsOf(kind, id)));
}

export class AgentFile {
  readonly findings: Finding[] = [];
  /** The ids of the extensions that run here. */
  readonly extensions: readonly string[];
  readonly #config: CollectorConfig;
  readonly #editor: Editor;
  readonly #ports: Ports;

  constructor(text: string, config: CollectorConfig, split: Split, ports: Ports) {
    this.#config = config;
    this.#editor = new Editor(text);
    this.#ports = ports;
    const pipelines = split.routes.map(({ here }) => here);
    const hasCollector = split.collectorPipelines.length > 0;
    const named = extensionsUsedBy(config, pipelines);
    const isWanted = (id: string): boolean => named.includes(id) || typeOf(id) === "inspect" || !hasCollector;
    this.extensions = config.extensions.filter(
      (id) => typeOf(id) === "health_check" || (isWanted(id) && config.whyNotHere("extension", id) === undefined),
    );

    this.#editor.keep([], (key) => SECTIONS.includes(key));
    for (const kind of PIPELINE_KINDS) this.#keepComponents(kind, usedBy(pipelines, kind));
    this.#keepComponents("extension", this.extensions);
    this.#editor.keep(["service", "extensions"], (id) => this.extensions.includes(idOf(id)));
    this.#writePipelines(split);
    this.#keepSendersApart(pipelines);
    const collectorsOwn = extensionsUsedBy(config, split.collectorPipelines);
    for (const id of this.extensions) {
      if (typeOf(id) === "health_check") this.#writeHealthCheck(id, hasCollector);
      if (typeOf(id) === "file_storage" && collectorsOwn.includes(id)) this.#moveStorage(id);
    }
    const metrics = this.#keepTelemetry();
    if (hasCollector) this.#moveOwnMetrics(metrics);
  }

  toText(heading: readonly string[]): string {
    return this.#editor.toText(heading);
  }

  #note(setting: string, outcome: Finding["outcome"], detail: string): void {
    this.findings.push({ setting, outcome, detail });
  }

  #keepComponents(kind: ComponentKind, ids: readonly string[]): void {
    this.#editor.keep([`${kind}s`], (key) => ids.includes(idOf(key)));
    for (const id of ids) {
      const verdict = this.#config.verdict(kind, id);
      if (verdict === undefined) continue;
      const within = this.#config.pathOf(kind, id);
      if (typeOf(id) !== "health_check") this.#note(`${kind}s.${id}`, "carried", "");
      for (const { path = [], message } of [...verdict.problems, ...verdict.warnings]) {
        this.#note(describeProblem({ path: [...within, ...path], message: "" }), "unsupported", message);
      }
      // They would give a warning at every start.
      for (const { path = [] } of verdict.warnings) this.#editor.delete([...within, ...path]);
    }
  }

  #writePipelines({ routes }: Split): void {
    this.#editor.keep(["service", "pipelines"], (key) => routes.some(({ original }) => original.key === key));
    for (const { original, here, handover } of routes) {
      const path = ["service", "pipelines", original.key];
      if (handover !== undefined) this.#editor.set([...path, "exporters"], here.exporters);
      for (const kind of PIPELINE_KINDS)
        this.#editor.keep([...path, `${kind}s`], (id) => here[`${kind}s`].includes(idOf(id)));
      if (handover === undefined) continue;
      const section = {
        endpoint: `http://${handover.endpoint}`,
        compression: "none",
        sending_queue: { batch: { sizer: "bytes", max_size: MAX_REQUEST_BYTES } },
      };
      const comment = `Hands the metrics to the Collector's pipeline ${handover.rest.id}.`;
      this.#editor.set(["exporters", handover.exporter], section, comment);
    }
  }

  /** The Collector's receiver always passes on the sender's address. Ours merges senders unless it is told not to. */
  #keepSendersApart(pipelines: readonly PipelineShape[]): void {
    const reading = pipelines.filter(({ processors }) => processors.some((id) => this.#config.readsSender(id)));
    for (const id of usedBy(reading, "receiver")) {
      const body = this.#config.body("receiver", id) ?? {};
      if (!isMapping(body) || body.enable_ip_only_aggregation === true || body.origin_detection === true) continue;
      const why = "a processor needs each sender's address";
      const path = [...this.#config.pathOf("receiver", id), "enable_ip_only_aggregation"];
      this.#editor.set(path, "true", `It is on because ${why}.`);
      this.#note(`receivers.${id}.enable_ip_only_aggregation`, "changed", `it is turned on, since ${why}`);
    }
  }

  #writeHealthCheck(id: string, hasCollector: boolean): void {
    const path = this.#config.pathOf("extension", id);
    const body = this.#config.body("extension", id);
    for (const { path: [key] = [] } of this.#config.verdict("extension", id)?.problems ?? []) {
      this.#editor.delete([...path, key]);
    }
    if (!hasCollector) {
      this.#note(`extensions.${id}`, "carried", "");
      return;
    }
    const { endpoint, port } = this.#ports.move(valueAt(body, ["endpoint"]), HEALTH_PORT);
    this.#editor.set([...path, "endpoint"], endpoint, "The Collector keeps its own port.");
    this.#note(`extensions.${id}`, "changed", `otel-statsd answers on port ${port}, and the Collector keeps its port`);
  }

  #moveStorage(id: string): void {
    const path = this.#config.pathOf("extension", id);
    const directory = valueAt(this.#config.body("extension", id), ["directory"]) ?? STORAGE_DIRECTORY;
    this.#editor.set([...path, "directory"], `${directory}/otel-statsd`, "The Collector keeps the directory above.");
    this.#editor.set([...path, "create_directory"], "true");
    this.#note(`extensions.${id}`, "changed", "otel-statsd keeps its queues in the subdirectory otel-statsd");
  }

  /** Removes the keys that cannot be honoured, and gives what is left of the `metrics` section. */
  #keepTelemetry(): Record<string, unknown> {
    const section = valueAt(this.#config.tree, TELEMETRY);
    const written = valueAt(section, ["metrics"]);
    const metrics = isMapping(written) ? { ...written } : {};
    const { problems, warnings } = judge(telemetrySchema, section);
    for (const problem of [...problems, ...warnings]) {
      const path = problems.includes(problem) ? (problem.path ?? []).slice(0, 2) : (problem.path ?? []);
      this.#editor.delete([...TELEMETRY, ...path]);
      if (path[0] === "metrics" && path.length === 2) delete metrics[path[1]];
      const setting = describeProblem({ path: [...TELEMETRY, ...(problem.path ?? [])], message: "" });
      this.#note(setting, "unsupported", problem.message);
    }
    if (section !== undefined) this.#note("service.telemetry", "carried", "");
    return metrics;
  }

  #moveOwnMetrics({ level, readers, address }: Record<string, unknown>): void {
    if (String(level).toLowerCase() === "none") return;
    const path = [...TELEMETRY, "metrics"];
    const comment = "The Collector keeps its own port.";
    const ports: number[] = [];
    for (const [index, reader] of (Array.isArray(readers) ? readers : []).entries()) {
      if (valueAt(reader, ["pull"]) === undefined) continue;
      const portPath = ["pull", "exporter", "prometheus", "port"];
      ports.push(this.#ports.take(Number(valueAt(reader, portPath)) || METRICS_PORT));
      this.#editor.set([...path, "readers", index, ...portPath], String(ports.at(-1)), comment);
    }
    if (typeof readers === "string") this.#editor.delete([...path, "readers"]);
    if (address !== undefined || !Array.isArray(readers)) {
      const { endpoint, port } = this.#ports.move(address, METRICS_PORT);
      this.#editor.set([...path, "address"], endpoint, comment);
      ports.push(port);
    }
    if (ports.length === 0) return;
    const detail = `otel-statsd serves its own metrics on port ${ports.join(" and ")}, and the Collector keeps its port`;
    this.#note("service.telemetry.metrics", "changed", detail);
  }
}
