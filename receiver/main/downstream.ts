import { type AttributeKeys, NO_KEYS } from "../../model/attribute-keys.ts";
import type { Consumer } from "../../model/component.ts";
import type { StatsdType } from "../../model/metrics.ts";
import type { Downstream } from "../worker/ingest/settings.ts";

/** Asks the pipelines what the ingest thread needs to know of them. */
export function downstreamOf(next: Consumer): Downstream {
  const deleted = (type: StatsdType): AttributeKeys => next.deletedAttributes?.(type) ?? NO_KEYS;
  return {
    seriesCost: next.seriesCost ?? {},
    deletedAttributes: {
      counter: deleted("counter"),
      gauge: deleted("gauge"),
      timing: deleted("timing"),
      histogram: deleted("histogram"),
      distribution: deleted("distribution"),
      set: deleted("set"),
    },
  };
}
