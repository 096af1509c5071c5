/** Which attributes a transform deletes or reads. */
import {
  aggregates,
  type Deletion,
  deletes,
  inSequence,
  NEEDS_ALL,
  reads,
  sometimes,
  UNAFFECTED,
} from "../shared/deletion.ts";
import type { OperationConfig, TransformConfig } from "./config.ts";

/** The usual ways to write a pattern that every name matches, such as `.*` and `^(.+)$`. */
const ANY_NAME = /^\^?(\.[*+]?|\(\.[*+]\))$|^\^?(\.[*+]|\(\.[*+]\))\$$/;

function ofOperation(config: OperationConfig): Deletion {
  const aggregation = aggregates(config.aggregation_type ?? "sum");
  switch (config.action) {
    case "add_label":
      return UNAFFECTED;
    case "update_label":
    case "delete_label_value":
      return reads(config.label);
    case "aggregate_labels":
      return inSequence([aggregation, deletes({ keys: config.label_set, allBut: true })]);
    case "aggregate_label_values":
      return aggregation;
    // Each series is rounded by itself.
    case "toggle_scalar_data_type":
    case "experimental_scale_value":
      return NEEDS_ALL;
  }
}

export function deletionOf(config: TransformConfig): Deletion {
  // What `group` moves is out of the reach of the deletions in later transforms.
  if (config.action === "group") return NEEDS_ALL;
  const labels = Object.keys(config.experimental_match_labels);
  const combining = config.action === "combine" ? [aggregates(config.aggregation_type ?? "sum")] : [];
  const change = inSequence([...combining, ...config.operations.map(ofOperation)]);
  const changesAll =
    config.action !== "insert" &&
    config.match_type === "regexp" &&
    ANY_NAME.test(config.include) &&
    labels.length === 0;
  return inSequence([reads(...labels), changesAll ? change : sometimes(change)]);
}
