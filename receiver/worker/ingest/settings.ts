import type { AggregationSettings } from "../aggregate/aggregator.ts";
import type { MappingSettings } from "../mapping/mapper.ts";
import type { ParseOptions } from "../parse/parsed-line.ts";

export interface RoutingSettings {
  readonly maxLineLength: number;
  readonly maxCacheBytes: number;
  /** Keep each sender's series apart. */
  readonly bySender: boolean;
}

export interface IngestSettings extends ParseOptions, MappingSettings, RoutingSettings, AggregationSettings {}
