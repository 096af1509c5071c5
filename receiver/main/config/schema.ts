/** The `statsd` receiver's section of the config, put together from its groups of keys. */
import * as z from "zod";
import { aggregationKeys } from "./aggregation.ts";
import type { Problem } from "./keys.ts";
import { checkLineKeys, lineKeys } from "./lines.ts";
import { checkListenKeys, endpointOf, listenKeys } from "./listen.ts";
import { checkRelayKeys, relayKeys } from "./relay.ts";
import { routingKeys } from "./routing.ts";

export const receiverSchema = z
  .strictObject({ ...listenKeys, ...aggregationKeys, ...lineKeys, ...routingKeys, ...relayKeys })
  .overwrite((config) => ({ ...config, endpoint: endpointOf(config) }))
  .superRefine((config, context) => {
    const problem: Problem = (key, message) => context.addIssue({ code: "custom", path: [key], message });
    checkListenKeys(config, problem);
    checkLineKeys(config, problem);
    checkRelayKeys(config, problem);
  });
export type ReceiverConfig = z.output<typeof receiverSchema>;
