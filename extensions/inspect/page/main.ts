/** Connects the panels to the API, and to each other. */
import { ask } from "./client.ts";
import { find } from "./dom.ts";
import { showHeader, showState } from "./header.ts";
import { startKeyboard } from "./keyboard.ts";
import { LiveLines } from "./live-lines.ts";
import { MetricDetail } from "./metric-detail.ts";
import { MetricList } from "./metric-list.ts";
import { MetricWay } from "./metric-way.ts";
import { type EmptyListState, showNoMetrics, startCopyButton } from "./no-metrics.ts";
import { showPipelines } from "./pipelines.ts";
import { poll } from "./poll.ts";
import { showRecent } from "./recent.ts";
import { onTagPicked, showTags } from "./tags.ts";
import { startTheme } from "./theme.ts";
import { isAskingForToken, onToken } from "./token.ts";
import { TrafficCharts } from "./traffic.ts";
import { showUsage } from "./usage.ts";

startTheme();
startKeyboard();
startCopyButton();

let situation: EmptyListState = { addresses: [], rejected: [], dropped: [] };

function learn(news: Partial<EmptyListState>): void {
  situation = { ...situation, ...news };
  showNoMetrics(situation);
}

const traffic = new TrafficCharts();
const detail = new MetricDetail();
const way = new MetricWay();
const live = new LiveLines();
const list = new MetricList({
  onPick(metric) {
    detail.open(metric);
    way.open(metric);
    live.watchMetric(metric.name);
    history.replaceState(null, "", `#${new URLSearchParams({ metric: metric.name })}`);
    find("#side").scrollIntoView({ block: "nearest" });
  },
  onAnswer({ metrics }, search) {
    detail.update(metrics);
    live.listed = metrics.map(({ name }) => name);
    const failedSearch = metrics.length === 0 ? search : undefined;
    if (failedSearch === situation.failedSearch) return;
    learn({ failedSearch, verdicts: [] });
    if (failedSearch) learnVerdicts(failedSearch).catch((error) => console.debug(error));
  },
});

async function learnVerdicts(name: string): Promise<void> {
  const { verdicts } = await ask("why", { name });
  if (name === situation.failedSearch) learn({ verdicts });
}

async function refreshOverview(): Promise<void> {
  const [status, { samples }] = await Promise.all([ask("status"), ask("traffic")]).catch((error) => {
    showState(isAskingForToken() ? "locked" : "unreachable");
    throw error;
  });
  showHeader(status);
  showPipelines(status);
  showUsage(status);
  traffic.show(samples, status);
  detail.status = status;
  learn({ addresses: status.receivers.flatMap(({ addresses }) => addresses) });
}

async function refreshRecent(): Promise<void> {
  const recent = await ask("recent");
  showRecent(recent);
  learn({ rejected: recent.rejected, dropped: recent.dropped });
}

const refreshes = [
  list.refresh,
  detail.refresh,
  way.refresh,
  poll(2000, refreshOverview),
  poll(2000, refreshRecent),
  poll(5000, async () => showTags((await ask("tags")).tags)),
];

function refreshAll(): void {
  for (const refresh of refreshes) refresh();
}

function openLinkedMetric(): void {
  const name = new URLSearchParams(location.hash.slice(1)).get("metric");
  if (name !== null) list.open(name);
}

onToken(refreshAll);
document.addEventListener("visibilitychange", refreshAll);
onTagPicked((metric) => list.open(metric));
find("#watch-search").addEventListener("click", () => live.watch(`*${situation.failedSearch}*`));
addEventListener("hashchange", openLinkedMetric);
openLinkedMetric();
