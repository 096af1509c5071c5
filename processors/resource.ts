import * as z from "zod";
import type { ProcessorFactory } from "../model/component.ts";
import type { Resource } from "../model/metrics.ts";
import { actionList } from "./shared/action-config.ts";
import { compileActions, touches } from "./shared/actions.ts";
import { memoize } from "./shared/cache.ts";
import { UNAFFECTED } from "./shared/deletion.ts";
import { mapResources } from "./shared/edit.ts";
import { SENDER_KEYS } from "./shared/identity.ts";
import { Rewriter } from "./shared/rewriter.ts";

const schema = z.strictObject({
  attributes: actionList.describe("What to do to the resource's attributes, in order."),
});

export const factory: ProcessorFactory<z.output<typeof schema>> = {
  kind: "processor",
  type: "resource",
  schema,
  create(config, context) {
    const actionsFor = compileActions(config.attributes, context.logger);
    const change = memoize(
      (resource: Resource): Resource => ({ ...resource, attributes: actionsFor(resource)(resource.attributes) }),
    );
    const joinsSenders = config.attributes.some(
      (action) => action.action !== "hash" && SENDER_KEYS.some((key) => touches(action, key)),
    );
    return new Rewriter(context, joinsSenders, (batch) => mapResources(batch, change), UNAFFECTED);
  },
};
