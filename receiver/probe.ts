import { attributeText } from "../pipeline/attributes.ts";
import type { ReceiverProbe, SeenLine, TagCardinality } from "../pipeline/probe.ts";
import { REASONS, type Reason } from "./accounts.ts";
import { ActivityMeter } from "./activity.ts";
import type { Directory, KnownMetric } from "./emit/directory.ts";
import { rationed } from "./rationed.ts";
import type { Session } from "./session.ts";

/** Distinct values are counted up to here, which bounds the memory that one question takes. */
const MAX_COUNTED_VALUES = 100_000;
const MAX_TAGS = 20;
const MAX_TAGS_AGE_MS = 20_000;

function cardinalityOf(directory: Directory): TagCardinality[] {
  const sizes = new Map<KnownMetric, number>();
  directory.forEachSeries((metric) => void sizes.set(metric, (sizes.get(metric) ?? 0) + 1));
  const largest = [...sizes].sort(([, a], [, b]) => b - a).slice(0, MAX_TAGS);
  const valuesByKey = new Map(largest.map(([metric]) => [metric, new Map<string, Set<string>>()]));
  directory.forEachSeries((metric, attributes) => {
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
  return seen.reason === undefined ? seen : { ...seen, explanation: REASONS[seen.reason as Reason] };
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
      kernelDrops: accounts.get("kernelDrops"),
      series: accounts.get("series"),
    }),
    schedule: () => session.schedule(),
    afterFlush: (listener) => session.afterFlush(listener),
    activity: (query) => meter.read(query),
    cardinality: rationed(MAX_TAGS_AGE_MS, async () => cardinalityOf(session.emitter.directory)),
    async recent() {
      const { rejected, notices } = await session.thread.call("recent");
      return { rejected: rejected.map(explained), notices };
    },
    tap: (filter, listener) => session.watch(filter, (lines, missed) => listener(lines.map(explained), missed)),
  };
}
