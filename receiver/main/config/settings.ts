/** Turns the receiver's config into plain data for the ingest thread, which loads no schema and reads no file. */
import type { Settings } from "../../messages.ts";
import type { RuleSet } from "../../worker/mapping/rules.ts";
import { aggregationSettings } from "./aggregation.ts";
import { lineSettings } from "./lines.ts";
import { listenSettings } from "./listen.ts";
import { relaySettings } from "./relay.ts";
import { procRootOf, routingSettings } from "./routing.ts";
import type { ReceiverConfig } from "./schema.ts";

export function settingsOf(config: ReceiverConfig, ruleSet: RuleSet): Settings {
  return {
    listen: { ...listenSettings(config), procRoot: procRootOf(config, config.transport) },
    relay: relaySettings(config),
    ingest: { ...lineSettings(config, ruleSet), ...routingSettings(config), ...aggregationSettings(config) },
  };
}
