import { attributeText } from "../pipeline/attributes.ts";
import type { MetricActivity, ReceiverProbe, TagCardinality } from "../pipeline/probe.ts";
import { CENSUS_STRIDE } from "./aggregate/census.ts";
import type { Directory, KnownMetric } from "./emit/directory.ts";
import type { Session } from "./session.ts";

/** Distinct values are counted up to here, which bounds the memory that one question takes. */
const MAX_COUNTED_VALUES = 100_000;

async function activityOf(session: Session, limit: number, search = ""): Promise<MetricActivity[]> {
  const census = await session.thread.call("census");
  const found: MetricActivity[] = [];
  const wanted = search.toLowerCase();
  const keepBusiest = (): MetricActivity[] => {
    found.sort((a, b) => b.lines - a.lines).length = Math.min(found.length, limit);
    return found;
  };
  session.emitter.directory.metrics.forEach((metric, id) => {
    const at = id * CENSUS_STRIDE;
    if (metric === undefined || !census[at] || !metric.descriptor.name.toLowerCase().includes(wanted)) return;
    const { name } = metric.descriptor;
    found.push({
      name,
      type: metric.profile.type,
      series: census[at],
      lines: census[at + 1],
      estimated: census[at + 2],
    });
    if (found.length > limit * 4) keepBusiest();
  });
  return keepBusiest();
}

function cardinalityOf(directory: Directory, limit: number): TagCardinality[] {
  const sizes = new Map<KnownMetric, number>();
  directory.forEachSeries((metric) => void sizes.set(metric, (sizes.get(metric) ?? 0) + 1));
  const largest = [...sizes].sort(([, a], [, b]) => b - a).slice(0, limit);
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
    .flatMap(([{ descriptor }, keys]) =>
      Array.from(keys, ([key, values]) => ({ metric: descriptor.name, key, distinctValues: values.size })),
    )
    .sort((a, b) => b.distinctValues - a.distinctValues)
    .slice(0, limit);
}

/** One probe for the session's life, so that taps and rates go on across reloads. */
export function probeOf(session: Session): ReceiverProbe {
  const { accounts } = session;
  return {
    addresses: () => session.thread.binding?.addresses ?? [],
    totals: async () => ({
      accepted: accounts.get("accepted"),
      rejected: accounts.rejected,
      kernelDrops: accounts.get("kernelDrops"),
      series: accounts.get("series"),
    }),
    activity: (limit, search) => activityOf(session, limit, search),
    cardinality: async (limit) => cardinalityOf(session.emitter.directory, limit),
    recent: () => session.thread.call("recent"),
    tap: (filter, listener) => session.watch(filter, listener),
  };
}
