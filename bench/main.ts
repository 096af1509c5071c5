import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { chart } from "./chart.ts";
import { claimCores, describeMachine } from "./machine.ts";
import { isWithinTarget, runFloods } from "./memory/run.ts";
import { type Options, parseOptions } from "./options.ts";
import { markdown, type Report } from "./report.ts";
import { runScenario, serversOf } from "./run-scenario.ts";
import { SCENARIOS } from "./scenarios.ts";
import { senderBinary } from "./sender.ts";
import { SERVERS } from "./servers/index.ts";
import { judgeTargets } from "./targets.ts";

function write(path: string, text: string): void {
  const file = fileURLToPath(new URL(`../${path}`, import.meta.url));
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

async function benchmark(options: Options): Promise<Report> {
  senderBinary();
  const servers = new Set(options.scenarios.flatMap((name) => serversOf(SCENARIOS[name], options)));
  for (const name of servers) SERVERS[name].install?.();

  const host = { serverCore: claimCores(), nodeOptions: options.nodeOptions };
  const date = new Date().toISOString().replace(/\.\d+/, "");
  const report: Report = { date, machine: describeMachine(), results: [], verdicts: [] };
  const path = `.cache/bench/${date.replaceAll(":", "")}`;
  for (const name of options.scenarios) {
    report.results.push(...(await runScenario(name, options, host)));
    report.verdicts.push(...judgeTargets(name, report.results));
    // Saved after each scenario, so that an interrupted benchmark keeps what it has.
    write(`${path}.json`, JSON.stringify(report, null, 2));
    write(`${path}.md`, markdown(report));
  }
  console.error(`Wrote ${path}.json and ${path}.md`);
  return report;
}

// Exiting runs the handler that ends the current server.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

const options = parseOptions();
if (options.memory) {
  const host = { serverCore: claimCores(), nodeOptions: options.nodeOptions };
  if (!(await runFloods(options.floods, options.exporters, host)).every(isWithinTarget)) process.exitCode = 1;
} else {
  const report: Report = options.from ? JSON.parse(readFileSync(options.from, "utf8")) : await benchmark(options);
  console.log(markdown(report));
  if (options.chart) write("docs/images/cpu.svg", chart(report.results));
  if (report.results.some(({ failures }) => failures.length > 0)) process.exitCode = 1;
}
