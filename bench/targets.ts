/** The project's performance targets, judged on medians of the rounds. "No loss" must hold in every round. */
import { type Figure, percent, type Result, rounded, runsOf, spread } from "./figures.ts";
import type { Run } from "./model.ts";
import type { ScenarioName } from "./scenarios.ts";
import { SERVERS, type ServerName } from "./servers/index.ts";

export interface Verdict {
  scenario: ScenarioName;
  target: string;
  measured: string;
  outcome: "met" | "missed" | "not measured";
}

type Runs = (server: ServerName, scenario?: ScenarioName) => Run[];

interface Target {
  text: string;
  /** Returns undefined when a run that it needs is missing. */
  judge(runs: Runs): { measured: string; met: boolean } | undefined;
}

/** Allows for noise, and for a larger table's cache misses, in the check that cost grows linearly. */
const LINEAR_SLACK = 1.1;

const median = (runs: Run[], figure: Figure): number => spread(runs, figure).median;
const times = (ratio: number): string => `${rounded(ratio)}×`;
const mib = (value: number): string => `${rounded(value)} MiB`;

function atMost(text: string, limit: number, show: (value: number) => string, read: (runs: Runs) => number): Target {
  return {
    text,
    judge(runs) {
      const value = read(runs);
      return Number.isNaN(value) ? undefined : { measured: show(value), met: value <= limit };
    },
  };
}

function versus(text: string, figure: Figure, peer: ServerName, limit: number, own: ServerName = "agent"): Target {
  // The machine's speed drifts by more than some targets allow, so each run is compared with its neighbour in time.
  return atMost(text, limit, times, (runs) => {
    const ratios = runs(own).flatMap((run, round) => {
      const other = runs(peer)[round];
      return other === undefined ? [] : [{ ...run, [figure]: run[figure] / other[figure] }];
    });
    return median(ratios, figure);
  });
}

function noLoss(server: ServerName = "agent"): Target {
  return atMost(`No loss (${SERVERS[server].label})`, 0, percent, (runs) => spread(runs(server), "loss").max);
}

function memory(limit: number, server: ServerName = "agent"): Target {
  const text = `Peak memory at most ${limit} MiB (${SERVERS[server].label})`;
  return atMost(text, limit, mib, (runs) => median(runs(server), "peakMiB"));
}

/** The peak of a small agent comes in its first seconds, while V8 compiles. */
function memoryAtRest(limit: number): Target[] {
  const text = `Usual memory at most ${limit} MiB`;
  return [atMost(text, limit, mib, (runs) => median(runs("agent"), "usualMiB")), memory(limit)];
}

function linear(server: ServerName): Target[] {
  const growth = (runs: Runs, figure: Figure): number =>
    median(runs(server), figure) / median(runs(server, "series-100k"), figure);
  const { label } = SERVERS[server];
  return [
    atMost(`CPU per line within 10% of that at 100k series (${label})`, LINEAR_SLACK, times, (runs) =>
      growth(runs, "cpuNsPerLine"),
    ),
    atMost(`Memory at most 10 times that at 100k series (${label})`, 10, times, (runs) => growth(runs, "peakMiB")),
  ];
}

const highestRate: Target = {
  text: "4 times the Collector's rate, or the sender's limit",
  judge(runs) {
    const rate = median(runs("agent"), "sentPerSecond");
    const ratio = rate / median(runs("collector"), "sentPerSecond");
    if (Number.isNaN(ratio)) return undefined;
    const atLimit = runs("agent").every((run) => run.senderShort);
    const measured = `${times(ratio)}${atLimit ? `, at the sender's limit of ${rounded(rate)}/s` : ""}`;
    return { measured, met: ratio >= 4 || atLimit };
  },
};

const smallBufferLoss: Target = {
  text: "No more loss than the Collector",
  judge(runs) {
    const [own, peer] = [median(runs("agent"), "loss"), median(runs("collector"), "loss")];
    if (Number.isNaN(own + peer)) return undefined;
    return { measured: `${percent(own)} against ${percent(peer)}`, met: own <= peer };
  },
};

const EXPORTING: ServerName[] = ["agent", "agent-prometheus", "agent-emf"];
const lessMemory = versus("No more memory than the Collector", "peakMiB", "collector", 1);
const lessCpu = versus("No more CPU per line than the Collector", "cpuNsPerLine", "collector", 1);
const AT_100K = [...EXPORTING.map((server) => memory(180, server)), lessMemory, ...EXPORTING.map(noLoss)];

function aFifthOfTheCpu(own: ServerName = "agent", peer: ServerName = "collector"): Target[] {
  const text = `CPU per line at most 1/5 of the Collector's (${SERVERS[own].label})`;
  return [versus(text, "cpuNsPerLine", peer, 1 / 5, own), noLoss(own)];
}

const TARGETS: Partial<Record<ScenarioName, Target[]>> = {
  single: [
    versus("CPU per line at most 1/6 of the Collector's", "cpuNsPerLine", "collector", 1 / 6),
    versus("CPU per line at most 1/3 of netdata's", "cpuNsPerLine", "netdata", 1 / 3),
    noLoss(),
    ...memoryAtRest(90),
  ],
  packed: [
    versus("CPU per line at most 1/5 of the Collector's", "cpuNsPerLine", "collector", 1 / 5),
    versus("CPU per line at most 2/3 of netdata's", "cpuNsPerLine", "netdata", 2 / 3),
    noLoss(),
    ...memoryAtRest(90),
  ],
  plain: [...aFifthOfTheCpu(), ...memoryAtRest(80)],
  "tag-order": aFifthOfTheCpu(),
  rates: aFifthOfTheCpu(),
  timestamps: aFifthOfTheCpu(),
  ids: [
    ...aFifthOfTheCpu("agent-deleting", "collector-deleting"),
    ...aFifthOfTheCpu("agent-dropping", "collector-deleting"),
  ],
  pods: [
    versus("CPU per line at most 15% more than without", "cpuNsPerLine", "agent", 1.15, "agent-kubernetes"),
    atMost(
      "Peak memory at most 15 MiB more than without",
      15,
      mib,
      (runs) => median(runs("agent-kubernetes"), "peakMiB") - median(runs("agent"), "peakMiB"),
    ),
    noLoss("agent-kubernetes"),
  ],
  "max-rate": [highestRate],
  slow: [lessCpu],
  idle: [atMost("Under 0.2% of a core", 0.002, percent, (runs) => median(runs("agent"), "cpuShare"))],
  start: [
    atMost(
      "Ready within 0.5 s",
      0.5,
      (seconds) => `${rounded(seconds)} s`,
      (runs) => median(runs("agent"), "readySeconds"),
    ),
  ],
  "series-100k": AT_100K,
  "series-1m": [lessMemory, ...EXPORTING.map(noLoss), ...EXPORTING.flatMap(linear)],
  "own-tags": AT_100K,
  "new-series": [lessCpu],
  "new-tags": [lessCpu],
  "new-names": [lessCpu],
  mapping: [versus("CPU per line within 5% of no rules", "cpuNsPerLine", "agent-unmapped", 1.05, "agent-mapped")],
  inspect: [versus("CPU per line within 2% of no inspect", "cpuNsPerLine", "agent", 1.02, "agent-inspect")],
  "small-buffer": [smallBufferLoss],
  overflow: [
    memory(250),
    atMost(
      "Memory levels off: the peak grows by at most 10% in the second half",
      1.1,
      times,
      (runs) => median(runs("agent"), "peakMiB") / median(runs("agent"), "halfwayPeakMiB"),
    ),
    { ...noLoss(), text: "Counter and timer totals are exact (share missing)" },
  ],
};

export function judgeTargets(scenario: ScenarioName, results: Result[]): Verdict[] {
  const runs: Runs = (server, other = scenario) => runsOf(results, other, server);
  return (TARGETS[scenario] ?? []).map(({ text, judge }) => {
    const judged = judge(runs);
    if (!judged) return { scenario, target: text, measured: "", outcome: "not measured" };
    return { scenario, target: text, measured: judged.measured, outcome: judged.met ? "met" : "missed" };
  });
}
