/** Tells what the receiver makes of a name, and of the metrics that it has. */
import type { Locate } from "../../../model/component.ts";
import type { DescribeQuery, MetricDescription, NameVerdict } from "../../../model/probe.ts";
import { REASONS } from "../../accounts.ts";
import type { Chunk } from "../../worker/aggregate/chunk.ts";
import type { Profile } from "../../worker/aggregate/profile.ts";
import type { MetricSeries } from "../../worker/inspect/describe.ts";
import { NameMapper } from "../../worker/inspect/name-mapper.ts";
import { canRename, MAX_SENT_NAMES } from "../../worker/inspect/sent-names.ts";
import { EarlyDeletion } from "../../worker/mapping/early-deletion.ts";
import type { MappedType } from "../../worker/mapping/profiles.ts";
import { downstreamOf } from "../downstream.ts";
import { Directory } from "../emit/directory.ts";
import { describeAggregation, describeRule } from "../explain.ts";
import type { Owner, Session } from "../session.ts";
import { dryRunBatch, type Series } from "./dry-run-batch.ts";

const mappers = new WeakMap<Owner, NameMapper>();

function mapperOf(owner: Owner): NameMapper {
  const mapper = mappers.get(owner) ?? new NameMapper(owner.settings.ingest);
  mappers.set(owner, mapper);
  return mapper;
}

/** A directory of its own reads the tag sets, since the receiver's learns of them only with a flush. */
function seriesOf({ tagSets }: MetricSeries): Series[] {
  const directory = new Directory();
  const tagSetIds = [...tagSets.keys()];
  const definitions: Partial<Chunk> = { profiles: [], metrics: "[]", tagSets: `[${tagSets.join()}]`, tagSetIds };
  directory.learn(definitions as Chunk);
  return tagSets.map((_, id) => ({ attributes: directory.attributesOf(id), resource: directory.resourceOf(id) }));
}

function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}

export function verdictsOn({ owner }: Session, sent: string, locate?: Locate): NameVerdict[] {
  const verdicts = mapperOf(owner)
    .outcomesOf(sent)
    .map(({ type, mapped, rule }): NameVerdict => {
      const cause = { type, rule: rule && describeRule(rule, locate) };
      return typeof mapped === "string"
        ? { ...cause, reason: mapped, explanation: REASONS[mapped] }
        : { ...cause, metric: mapped.name };
    });
  return distinct(verdicts);
}

interface Mapping extends Pick<MetricDescription, "rules" | "sentAs"> {
  readonly type: MappedType;
}

/** What the rules make of the sent names that lead to this metric. */
function mappingOf(owner: Owner, { name, sentAs }: MetricSeries, profile: Profile, query: DescribeQuery): Mapping {
  const { sentName = name, locate } = query;
  const outcomes = (sentAs.length > 0 ? sentAs : [name, sentName])
    .flatMap((sent) => mapperOf(owner).outcomesOf(sent))
    .flatMap(({ mapped, rule }) => (typeof mapped === "string" ? [] : { mapped, rule }))
    .filter(({ mapped }) => mapped.name === name && mapped.profile.aggregation.kind === profile.aggregation.kind);
  const type: MappedType = outcomes.at(0)?.mapped.type ?? profile.type;
  const rules = distinct(outcomes.flatMap(({ rule }) => (rule ? describeRule(rule, locate) : [])));
  return { type, rules, sentAs: canRename(owner.settings.ingest) ? sentAs : [name] };
}

export async function describe(session: Session, query: DescribeQuery): Promise<MetricDescription[]> {
  const { names, maxSeries, lastValue } = query;
  const { thread, owner, emitter } = session;
  const { metrics } = emitter.directory;
  const wanted = new Set(names);
  const ids: number[] = [];
  for (let id = 0; id < metrics.length; id++) if (wanted.has(metrics[id]?.descriptor.name as string)) ids.push(id);
  if (ids.length === 0) return [];
  const deletion = new EarlyDeletion(downstreamOf(owner.context.next).deletedAttributes);
  const { dropTags, keepTags } = owner.settings.ingest;
  return (await thread.call("describeMetrics", ids, maxSeries)).flatMap((found): MetricDescription | [] => {
    const metric = metrics[found.id];
    // The id may have passed to another metric while the question waited.
    if (metric?.descriptor.name !== found.name) return [];
    const { descriptor, profile } = metric;
    const { type, rules, sentAs } = mappingOf(owner, found, profile, query);
    return {
      name: descriptor.name,
      type: profile.type,
      unit: descriptor.unit,
      aggregation: describeAggregation(type, profile.aggregation),
      series: found.series,
      sentAs,
      hasMoreSentNames: sentAs.length === MAX_SENT_NAMES,
      rules,
      removedTags: keepTags ? { keys: keepTags, allBut: true } : { keys: dropTags },
      deletedTags: deletion.keysOf(type, profile),
      batch: dryRunBatch(metric, seriesOf(found), owner.scope, lastValue),
    };
  });
}
