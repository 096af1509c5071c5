import { Command, InvalidArgumentError } from "commander";
import { BACKENDS, type ExporterName } from "./memory/backends.ts";
import { FLOODS, type FloodName } from "./memory/floods.ts";
import { HEADLINE, SCENARIOS, type ScenarioName } from "./scenarios.ts";
import { SERVERS, type ServerName } from "./servers/index.ts";

export interface Options {
  scenarios: ScenarioName[];
  servers?: ServerName[];
  rounds?: number;
  seconds?: number;
  warmUp?: number;
  interval?: number;
  rate?: number;
  nodeOptions: string[];
  chart?: boolean;
  from?: string;
  memory?: boolean;
  floods: FloodName[];
  exporters: ExporterName[];
}

function namesOf(known: object): (text: string) => string[] {
  return (text) => {
    const unknown = text.split(",").find((name) => !Object.hasOwn(known, name));
    if (unknown !== undefined) throw new InvalidArgumentError(`Choose from ${Object.keys(known).join(", ")}.`);
    return text.split(",");
  };
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number above zero.");
  return Number(text);
}

export function parseOptions(): Options {
  const { all, ...options } = new Command("npm run bench --")
    .description("Measures otel-statsd beside other StatsD servers. bench/README.md has the method.")
    .option("--all", "run every scenario")
    .option("--scenarios <a,b>", Object.keys(SCENARIOS).join(", "), namesOf(SCENARIOS), HEADLINE)
    .option("--servers <a,b>", `instead of each scenario's own: ${Object.keys(SERVERS).join(", ")}`, namesOf(SERVERS))
    .option("--rounds <n>", "runs of each server", wholeNumber)
    .option("--seconds <n>", "length of the measured window, rounded up to whole flushes", wholeNumber)
    .option("--warm-up <seconds>", "length of the traffic before the window", wholeNumber)
    .option("--interval <seconds>", "time between flushes", wholeNumber)
    .option("--rate <n>", "datagrams or writes a second", wholeNumber)
    .option("--node-options <text>", "for the agent's Node, such as --cpu-prof", (text) => text.split(" "), [])
    .option("--chart", "draw docs/images/cpu.svg")
    .option("--from <file>", "report on saved results instead of measuring")
    .option("--memory", "instead of the scenarios, flood the agent under a budget of 256 MiB")
    .option("--floods <a,b>", "for --memory", namesOf(FLOODS), Object.keys(FLOODS))
    .option("--exporters <a,b>", "for --memory", namesOf(BACKENDS), Object.keys(BACKENDS))
    .parse()
    .opts<Options & { all?: boolean }>();
  return all ? { ...options, scenarios: Object.keys(SCENARIOS) as ScenarioName[] } : options;
}
