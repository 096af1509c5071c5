import type { Logger } from "../../model/logger.ts";
import type { Attributes, AttributeValue, Resource } from "../../model/metrics.ts";
import type { Config, Switches } from "./config.ts";

/** Finds attributes, or none where it does not apply. It throws when it applies and fails, and gives up at `signal`. */
export type Detector = (config: Config, signal: AbortSignal, logger: Logger) => Promise<Resource>;

/** A fault that may pass, and that does not stop the start if it lasts. */
export class PassingFault extends Error {
  /** What the detector has found in spite of it. */
  readonly found: Resource;

  constructor(cause: Error, found: Resource) {
    super(cause.message, { cause });
    this.found = found;
  }
}

export const NOTHING: Resource = { attributes: {} };

/** The version of the semantic conventions that the attributes' names follow. */
export const SCHEMA_URL = "https://opentelemetry.io/schemas/1.43.0";

/** The attributes that are switched on and have a value. */
export function enabledOnly(found: Record<string, AttributeValue | undefined>, switches: Switches): Attributes {
  return Object.fromEntries(
    Object.entries(found).flatMap(([key, value]) => {
      const empty = value === undefined || value === "" || (typeof value === "object" && value.length === 0);
      return switches[key].enabled && !empty ? [[key, value]] : [];
    }),
  );
}
