/** Says which attributes a series can do without, because every pipeline deletes them before anything reads them. */
import { type AttributeKeys, keysInBoth } from "../../../model/attribute-keys.ts";
import type { StatsdType } from "../../../model/metrics.ts";
import { Kind, type Profile } from "../aggregate/profile.ts";
import type { MappedType } from "./profiles.ts";

/** By the type that the pipelines see. The keys are those that leave the receiver, after a rule's escaping. */
export type DeletedAttributes = Readonly<Record<StatsdType, AttributeKeys>>;

export class EarlyDeletion {
  readonly #byType: DeletedAttributes;
  /** Aggregates leave as gauges and a counter, and an up-down counter is a counter that is treated as a gauge. */
  readonly #ofGaugesAndCounters: AttributeKeys;

  constructor(byType: DeletedAttributes) {
    this.#byType = byType;
    this.#ofGaugesAndCounters = keysInBoth(byType.gauge, byType.counter);
  }

  /** Undefined if the series keeps all its attributes. */
  keysOf(type: MappedType, profile: Profile): AttributeKeys | undefined {
    // The difference between two senders' readings would mean nothing.
    if (type === "cumulative") return undefined;
    const { kind } = profile.aggregation;
    const deleted =
      kind === Kind.AGGREGATES || kind === Kind.UPDOWN ? this.#ofGaugesAndCounters : this.#byType[profile.type];
    return deleted.allBut || deleted.keys.length > 0 ? deleted : undefined;
  }
}
