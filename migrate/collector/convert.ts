/** Splits a Collector's config in two: the StatsD pipelines run here, and all else stays with the Collector. */
import { ConfigError } from "../../config/error.ts";
import { describeUnused, KINDS } from "../../pipeline/plan/components.ts";
import { whyIdle } from "../../pipeline/plan/unsupported-components.ts";
import { isEmptyPipeline, keysAt, typeOf } from "../../pipeline/plan/usage.ts";
import { CONFIG_FILE, type Converter, type Finding } from "../converter.ts";
import { AgentFile, type PIPELINE_KINDS, usedBy } from "./agent-file.ts";
import { collectorFile } from "./collector-file.ts";
import { Ports } from "./ports.ts";
import { CollectorConfig } from "./source.ts";
import { isStatsd, type Route, type Split, split } from "./split.ts";

const COLLECTOR_FILE = "collector.yaml";
const SECTIONS = [...KINDS, "connector"] as const;

export const convert: Converter = async ({ name, text }) => {
  const config = await CollectorConfig.read(text, name);
  const ports = new Ports(text);
  const parts = split(config, ports);
  if (parts.routes.length === 0) {
    throw new ConfigError({
      position: name,
      message: "no pipeline has a statsd receiver, so there is nothing to move",
    });
  }
  const agent = new AgentFile(text, config, parts, ports);
  const findings = [
    ...parts.routes.flatMap(routeFindings),
    ...agent.findings,
    ...otherFindings(config, parts, agent.extensions),
  ];
  const heading = "The StatsD pipelines of a Collector's config, written by otel-statsd migrate.";
  if (parts.collectorPipelines.length === 0) {
    const steps = ["Stop the Collector, which has no pipeline left and holds the StatsD port."];
    return { files: { [CONFIG_FILE]: agent.toText([heading]) }, findings, steps };
  }
  const files = {
    [CONFIG_FILE]: agent.toText([
      heading,
      `All else is in ${COLLECTOR_FILE}, for a Collector that runs beside this agent.`,
    ]),
    [COLLECTOR_FILE]: collectorFile(text, config, parts, [
      `The Collector's config without its StatsD input, which otel-statsd takes with ${CONFIG_FILE}.`,
    ]),
  };
  return { files, findings, steps: stepsFor(config, parts) };
};

function routeFindings({ original, handover }: Route): Finding[] {
  const setting = `service.pipelines.${original.id}`;
  const others = original.receivers.filter((id) => !isStatsd(id));
  const shared = others.length === 0 ? "" : `the Collector goes on running it for ${others.join(", ")}`;
  if (handover === undefined) return [{ setting, outcome: shared === "" ? "carried" : "changed", detail: shared }];
  const { id, processors, exporters } = handover.rest;
  const rest = [...processors, ...exporters].join(", ");
  const handed = `hands its metrics over OTLP on ${handover.endpoint} to the Collector's pipeline ${id}, for ${rest}`;
  return [
    { setting, outcome: "changed", detail: [handed, shared].filter(Boolean).join("; ") },
    ...handover.reasons.map(
      ([setting, why]): Finding => ({ setting, outcome: "changed", detail: `stays with the Collector: ${why}` }),
    ),
  ];
}

/** Accounts for each pipeline, component and section that has no part here. */
function otherFindings(config: CollectorConfig, parts: Split, extensionsHere: readonly string[]): Finding[] {
  const hasCollector = parts.collectorPipelines.length > 0;
  const left = (setting: string): Finding => ({ setting, outcome: "left", detail: `in ${COLLECTOR_FILE}` });
  const omitted = (setting: string, why: string): Finding => ({
    setting,
    outcome: "unsupported",
    detail: `left out: ${why}`,
  });
  const originals = parts.routes.map(({ original }) => original);
  const pipelines = config.pipelines
    .filter((pipeline) => !originals.includes(pipeline))
    .map((pipeline) => {
      const setting = `service.pipelines.${pipeline.id}`;
      return hasCollector && !isEmptyPipeline(pipeline) ? left(setting) : omitted(setting, "it has no receiver");
    });
  const inRoutes = (kind: (typeof PIPELINE_KINDS)[number]): string[] =>
    usedBy(originals, kind).filter((id) => kind !== "receiver" || isStatsd(id));
  const components = SECTIONS.flatMap((kind) => {
    const accounted = kind === "extension" ? extensionsHere : inRoutes(kind === "connector" ? "exporter" : kind);
    return config
      .ids(kind)
      .filter((id) => !accounted.includes(id))
      .map((id) => {
        const setting = `${kind}s.${id}`;
        if (hasCollector) return left(setting);
        const isListed = kind === "extension" && config.extensions.includes(id);
        const why = isListed ? (whyIdle(typeOf(id)) ?? config.whyNotHere(kind, id)) : undefined;
        return omitted(setting, why ?? `it ${describeUnused(kind)}`);
      });
  });
  const unknown = keysAt(config.tree, [])
    .filter((key) => key !== "service" && !SECTIONS.some((kind) => key === `${kind}s`))
    .map((key) => (hasCollector ? left(key) : omitted(key, "it is no section of a Collector's config")));
  return [...pipelines, ...components, ...unknown];
}

function stepsFor(config: CollectorConfig, { routes }: Split): string[] {
  const handovers = routes.flatMap(({ handover }) => handover ?? []);
  const bySender = handovers.flatMap(({ rest }) => rest.processors).filter((id) => config.readsSender(id));
  const steps = [
    `Restart the Collector with ${COLLECTOR_FILE} first, which frees the StatsD port.`,
    handovers.length > 0 && "Run the two on one host, or in one pod or task: they talk over loopback.",
    bySender.length > 0 &&
      `The Collector now sees otel-statsd as the sender. Check whether ${[...new Set(bySender)].join(", ")} relies on the client's address.`,
  ];
  return steps.filter((step) => step !== false);
}
