/** Answers the inspection API's questions about a running receiver. */
import { attributeText } from "../../../model/attributes.ts";
import type { Attributes } from "../../../model/metrics.ts";
import type { ReceiverProbe, SeenLine, TagCardinality } from "../../../model/probe.ts";
import { isOnPurpose, REASONS, type Reason } from "../../accounts.ts";
import type { SeriesList } from "../../worker/aggregate/series-index.ts";
import type { Directory, KnownMetric } from "../emit/directory.ts";
import type { Session } from "../session.ts";
import { ActivityMeter } from "./activity.ts";
import { throttled } from "./throttle.ts";

/** Distinct values are counted up to here, which bounds the memory that one question takes. */
const MAX_COUNTED_VALUES = 100_000;
const MAX_TAGS = 20;
const MAX_TAGS_AGE_MS = 20_000;
const ON_PURPOSE = (Object.keys(REASONS) as Reason[]).filter(isOnPurpose);

/** Leaves out the series whose metric or tags no flush has told of yet. */
function forEachSeries(
  directory: Directory,
  { metrics, tagSets }: SeriesList,
  visit: (metric: KnownMetric, attributes: Attributes) => void,
): void {
  for (let series = 0; series < metrics.length; series++) {
    const [metric, attributes] = [directory.metrics[metrics[series]], directory.attributes[tagSets[series]]];
    if (metric !== undefined && attributes !== undefined) visit(metric, attributes);
  }
}

async function cardinalityOf({ thread, emitter: { directory } }: Session): Promise<TagCardinality[]> {
  const list = await thread.call("listSeries");
  const sizes = new Map<KnownMetric, number>();
  forEachSeries(directory, list, (metric) => void sizes.set(metric, (sizes.get(metric) ?? 0) + 1));
  // Among metrics of one series each, the first twenty may well have no tags.
  const tagged = new Set<KnownMetric>();
  forEachSeries(directory, list, (metric, attributes) => {
    if (!tagged.has(metric) && Object.keys(attributes).length > 0) tagged.add(metric);
  });
  const largest = [...sizes]
    .filter(([metric]) => tagged.has(metric))
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_TAGS);
  const valuesByKey = new Map(largest.map(([metric]) => [metric, new Map<string, Set<string>>()]));
  forEachSeries(directory, list, (metric, attributes) => {
    const keys = valuesByKey.get(metric);
    if (keys === undefined) return;
    for (const [key, value] of Object.entries(attributes)) {
      const values = keys.get(key) ?? new Set();
      if (values.size < MAX_COUNTED_VALUES) keys.set(key, values.add(attributeText(value)));
    }
  });
  return [...valuesByKey]
    .flatMap(([metric, keys]) =>
      Array.from(keys, ([key, values]) => ({
        metric: metric.descriptor.name,
        key,
        distinctValues: values.size,
        series: sizes.get(metric) ?? 0,
      })),
    )
    .sort((a, b) => b.distinctValues - a.distinctValues)
    .slice(0, MAX_TAGS);
}

function explained(seen: SeenLine): SeenLine {
  const reason = seen.reason as Reason | undefined;
  if (reason === undefined) return seen;
  return { ...seen, explanation: REASONS[reason], ...(isOnPurpose(reason) && { onPurpose: true }) };
}

/** One probe for the session's life, so that taps and rates go on across reloads. */
export function probeOf(session: Session): ReceiverProbe {
  const { accounts } = session;
  const meter = new ActivityMeter(session);
  return {
    addresses: () => session.thread.binding?.addresses ?? [],
    totals: async () => ({
      accepted: accounts.get("accepted"),
      rejected: accounts.rejected,
      dropped: ON_PURPOSE.reduce((sum, reason) => sum + accounts.get(`rejected.${reason}`), 0),
      kernelDrops: accounts.get("kernelDrops"),
      series: accounts.get("series"),
    }),
    schedule: () => session.schedule(),
    afterFlush: (listener) => session.afterFlush(listener),
    async activity(query) {
      const sentAs = query.search === "" ? [] : await session.thread.call("searchSentNames", query.search);
      return meter.read({ ...query, alsoFound: new Set([...sentAs, ...(query.alsoFound ?? [])]) });
    },
    names: () => meter.names(),
    describe: async (query) => (await import("./describe.ts")).describe(session, query),
    verdictsOn: async (sent, locate) => (await import("./describe.ts")).verdictsOn(session, sent, locate),
    cardinality: throttled(MAX_TAGS_AGE_MS, () => cardinalityOf(session)),
    async recent() {
      const { rejected, dropped, notices } = await session.thread.call("recent");
      return { rejected: rejected.map(explained), dropped: dropped.map(explained), notices };
    },
    tap: (filter, listener) => session.watch(filter, (lines, missed) => listener(lines.map(explained), missed)),
  };
}
