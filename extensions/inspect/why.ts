/** Finds the metrics that were sent, mapped or exported under a name, or else what becomes of its lines. */
import type { Trial } from "../../model/pipeline-probe.ts";
import type { LastValue, NameVerdict, ReceiverProbe, SeenLine } from "../../model/probe.ts";
import { metricsIn } from "../../model/series-text.ts";
import type { Why } from "./common/api.ts";
import type { NameVerdictRow, Way } from "./common/way.ts";
import { MAX_LAST_POINTS } from "./metric-history.ts";
import { withPod } from "./senders.ts";
import type { InspectState } from "./state.ts";
import { wayOf } from "./way.ts";

const MAX_METRICS = 10;
const MAX_SIMILAR = 10;
const MAX_TRIALS = 5000;

function isNamed({ line }: SeenLine, names: readonly string[]): boolean {
  return names.some((name) => line.startsWith(name) && /^[:,;#|]?$/.test(line.charAt(name.length)));
}

/** Types that share a verdict share a row, and where all do, the row lists none. */
function verdictRows(receiver: string, verdicts: readonly NameVerdict[]): NameVerdictRow[] {
  const rows = new Map<string, NameVerdictRow>();
  for (const { type, ...verdict } of verdicts) {
    const key = JSON.stringify(verdict);
    rows.set(key, { receiver, ...verdict, types: [...(rows.get(key)?.types ?? []), type] });
  }
  return Array.from(rows.values(), (row) => (rows.size === 1 ? { ...row, types: [] } : row));
}

async function askReceiver(
  state: InspectState,
  trial: Trial | undefined,
  [receiver, probe]: readonly [string, ReceiverProbe],
  name: string,
): Promise<Omit<Why, "timeMs">> {
  const { host, history } = state;
  const locate = (path: readonly (string | number)[]): string | undefined => host.pipelines?.locate(receiver, path);
  const [all, verdicts, recent] = await Promise.all([probe.names(), probe.verdictsOn(name, locate), probe.recent()]);
  const candidates = new Set([name, ...verdicts.flatMap(({ metric }) => metric ?? [])]);
  const own = all.filter((known) => candidates.has(known));
  const search = { text: name, isWhole: true, maxTrials: MAX_TRIALS };
  const names = (own.length > 0 ? own : await state.names.search(receiver, probe, search)).slice(0, MAX_METRICS);

  const lastValue: LastValue = (...series) => history.lastPointOf(receiver, ...series)?.value;
  const metrics = await probe.describe({ names, maxSeries: MAX_LAST_POINTS, lastValue, locate });
  history.want(metrics.flatMap(({ batch }) => Array.from(metricsIn(batch), ([{ descriptor }]) => descriptor.name)));
  const ways: Way[] = [];
  for (const metric of metrics) ways.push(await wayOf(state, trial, receiver, metric));

  const sentNames = [name, ...metrics.flatMap(({ sentAs }) => sentAs)];
  const rejected = recent.rejected.filter((line) => isNamed(line, sentNames));
  const hasDrops = recent.dropped.some((line) => isNamed(line, [name]));
  const isNews = ({ metric }: NameVerdictRow): boolean =>
    metric === undefined ? ways.length === 0 || hasDrops : ways.length === 0 && metric !== name;
  const wanted = name.toLowerCase();
  return {
    ways,
    verdicts: verdictRows(receiver, verdicts).filter(isNews),
    rejected: Array.from(new Map(rejected.map((line) => [line.reason, { receiver, ...withPod(line) }])).values()),
    similar: ways.length > 0 ? [] : all.filter((known) => known.toLowerCase().includes(wanted)).slice(0, MAX_SIMILAR),
  };
}

export async function whyOf(state: InspectState, name: string): Promise<Why> {
  const trial = await state.host.pipelines?.startTrial();
  const parts: Omit<Why, "timeMs">[] = [];
  for (const receiver of state.host.probes()) parts.push(await askReceiver(state, trial, receiver, name));
  return {
    timeMs: Date.now(),
    ways: parts.flatMap(({ ways }) => ways),
    verdicts: parts.flatMap(({ verdicts }) => verdicts),
    rejected: parts.flatMap(({ rejected }) => rejected),
    similar: [...new Set(parts.flatMap(({ similar }) => similar))],
  };
}
