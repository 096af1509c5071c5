/** Finds the metrics that were sent, mapped or exported under a name, or else what becomes of its lines. */
import type { DryRun } from "../../model/pipeline-probe.ts";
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
const MAX_DRY_RUNS = 5000;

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
  dryRun: DryRun | undefined,
  [receiver, probe]: readonly [string, ReceiverProbe],
  name: string,
): Promise<Omit<Why, "timeMs">> {
  const { host, history } = state;
  const locate = (path: readonly (string | number)[]): string | undefined =>
    host.pipelines?.locate(["receivers", receiver, ...path]);
  const [all, verdicts, recent] = await Promise.all([probe.names(), probe.verdictsOn(name, locate), probe.recent()]);
  const candidates = new Set([name, ...verdicts.flatMap(({ metric }) => metric ?? [])]);
  const own = all.filter((known) => candidates.has(known));
  const search = { text: name, isWhole: true, maxDryRuns: MAX_DRY_RUNS };
  const names = (own.length > 0 ? own : await state.names.search(receiver, probe, search)).slice(0, MAX_METRICS);

  const lastValue: LastValue = (...series) => history.lastPointOf(receiver, ...series)?.value;
  const metrics = await probe.describe({ names, maxSeries: MAX_LAST_POINTS, lastValue, sentName: name, locate });
  history.want(metrics.flatMap(({ batch }) => Array.from(metricsIn(batch), ([{ descriptor }]) => descriptor.name)));
  const ways: Way[] = [];
  for (const metric of metrics) ways.push(await wayOf(state, dryRun, receiver, metric, metrics));

  const sentNames = [name, ...metrics.flatMap(({ sentAs }) => sentAs)];
  const rejected = recent.rejected.filter((line) => isNamed(line, sentNames));
  const hasDrops = recent.dropped.some((line) => isNamed(line, [name]));
  const isLaterName = own.includes(name) || (own.length === 0 && ways.length > 0);
  // A rule may lead the name to a metric that only other names have reached.
  const mayHaveCome = metrics.some(
    ({ sentAs, hasMoreSentNames }) => hasMoreSentNames || sentAs.length === 0 || sentAs.includes(name),
  );
  const isNews = ({ metric }: NameVerdictRow): boolean =>
    metric === undefined ? ways.length === 0 || hasDrops : metric !== name && !mayHaveCome && !isLaterName;
  const wanted = name.toLowerCase();
  return {
    ways,
    verdicts: verdictRows(receiver, verdicts).filter(isNews),
    rejected: Array.from(new Map(rejected.map((line) => [line.reason, { receiver, ...withPod(line) }])).values()),
    similar: ways.length > 0 ? [] : all.filter((known) => known.toLowerCase().includes(wanted)).slice(0, MAX_SIMILAR),
  };
}

export async function whyOf(state: InspectState, name: string): Promise<Why> {
  const dryRun = await state.host.pipelines?.startDryRun();
  const parts: Omit<Why, "timeMs">[] = [];
  for (const receiver of state.host.probes()) parts.push(await askReceiver(state, dryRun, receiver, name));
  return {
    timeMs: Date.now(),
    ways: parts.flatMap(({ ways }) => ways),
    verdicts: parts.flatMap(({ verdicts }) => verdicts),
    rejected: parts.flatMap(({ rejected }) => rejected),
    similar: [...new Set(parts.flatMap(({ similar }) => similar))],
  };
}
