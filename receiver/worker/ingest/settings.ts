import type { SeriesCost } from "../../../model/memory.ts";
import type { AggregationSettings } from "../aggregate/aggregator.ts";
import type { DeletedAttributes } from "../mapping/early-deletion.ts";
import type { MappingSettings } from "../mapping/mapper.ts";
import type { ParseOptions } from "../parse/parsed-line.ts";

export interface RoutingSettings {
  readonly maxLineLength: number;
  readonly maxCacheBytes: number;
  /** Keep the series of each sender's IP apart, where no better origin is known. */
  readonly bySender: boolean;
  /** Set if origins are detected: where the host's cgroups are mounted. */
  readonly cgroupRoot: string | undefined;
}

export interface IngestSettings extends ParseOptions, MappingSettings, RoutingSettings, AggregationSettings {}

/** What the receiver's pipelines say of themselves. A reload can change it and leave the receiver's own config alone. */
export interface Downstream {
  readonly seriesCost: SeriesCost;
  /** The attributes that every pipeline deletes before anything reads them. */
  readonly deletedAttributes: DeletedAttributes;
}
