import type { Result } from "./figures.ts";
import { searchMaxRate } from "./max-rate.ts";
import { type Host, measure } from "./measure.ts";
import type { Run, Workload } from "./model.ts";
import type { Options } from "./options.ts";
import { progressLine } from "./report.ts";
import { SCENARIOS, type Scenario, type ScenarioName } from "./scenarios.ts";
import { SERVERS, type ServerName } from "./servers/index.ts";

export function serversOf({ servers, extras = [] }: Scenario, options: Options): ServerName[] {
  return options.servers ?? [...servers, ...extras];
}

function workloadOf({ workload }: Scenario, { interval, seconds, rate, warmUp }: Options): Workload {
  const intervalSeconds = interval ?? workload.intervalSeconds;
  return {
    ...workload,
    intervalSeconds,
    // The warm-up must include a flush.
    warmUpSeconds: warmUp ?? (interval && workload.warmUpSeconds ? 1.5 * interval : workload.warmUpSeconds),
    flushes: seconds && workload.flushes ? Math.ceil(seconds / intervalSeconds) : workload.flushes,
    messagesPerSecond: workload.messagesPerSecond && (rate ?? workload.messagesPerSecond),
  };
}

async function runRound(result: Result, workload: Workload, host: Host): Promise<void> {
  const { scenario, server } = result;
  async function runAt(messagesPerSecond: number): Promise<Run> {
    const warmUpSeconds = workload.warmUpSeconds + (SERVERS[server].extraWarmUpSeconds ?? 0);
    const run = await measure(SERVERS[server], { ...workload, messagesPerSecond, warmUpSeconds }, host);
    console.error(`${scenario} ${server}: ${progressLine(run)}`);
    return run;
  }
  try {
    const rate = workload.messagesPerSecond;
    const run = await (SCENARIOS[scenario].search ? searchMaxRate(rate, runAt) : runAt(rate));
    if (run.loss === 1) throw new Error("The window's counters or timers are all missing from the output");
    result.runs.push(run);
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    console.error(`${scenario} ${server} failed: ${message}`);
    result.failures.push(message);
  }
}

/** Each round runs every server once, in alternating order, so that a drift in the machine's speed falls on all. */
export async function runScenario(name: ScenarioName, options: Options, host: Host): Promise<Result[]> {
  const scenario = SCENARIOS[name];
  const workload = workloadOf(scenario, options);
  const results = serversOf(scenario, options).map((server) => ({ scenario: name, server, runs: [], failures: [] }));
  const roundsOf = (server: ServerName): number =>
    options.rounds ?? (scenario.extras?.includes(server) ? 1 : scenario.rounds);
  for (let round = 0; round < (options.rounds ?? scenario.rounds); round++) {
    for (const result of round % 2 === 0 ? results : results.toReversed()) {
      if (round < roundsOf(result.server)) await runRound(result, workload, host);
    }
  }
  return results;
}
