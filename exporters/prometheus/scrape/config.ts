import * as z from "zod";
import { ignored } from "../../../config/values.ts";
import { httpServerKeys } from "../../../net/http-config.ts";
import { fixedLabels, sharedRules, storeKeys } from "../store/config.ts";
import type { LabelRules } from "../store/origin.ts";

export const schema = z.strictObject({
  ...httpServerKeys("localhost:9464"),
  ...storeKeys,
  const_labels: fixedLabels(z.string())
    .default({})
    .describe("Labels for every series. A tag of the same name becomes `exported_<name>`."),
  send_timestamps: z.boolean().default(false).describe("Give each sample the time of its series' latest point."),
  enable_open_metrics: z.boolean().default(false).describe("Serve OpenMetrics to scrapers that ask for it."),
  without_scope_info: z.boolean().default(false).describe("Leave out the `otel_scope_*` labels."),
  sending_queue: ignored("points go straight into the totals that are scraped"),
});

export type ScrapeConfig = z.output<typeof schema>;

export function labelRules(config: ScrapeConfig): LabelRules {
  return {
    ...sharedRules(config),
    strictUnderscores: false,
    fixedLabels: config.const_labels,
    tagsWin: false,
    scopeInfo: !config.without_scope_info,
    targetInfo: "job_and_instance",
  };
}
