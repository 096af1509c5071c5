/** A validated config, ready to run: what `loadPlan` makes and the service takes. */

import type { ConfigProblem } from "../../config/error.ts";
import type { ComponentKind, Factory, PipelineShape } from "../../model/component.ts";
import type { TelemetryConfig } from "../../telemetry/config.ts";

export interface PlannedComponent {
  readonly kind: ComponentKind;
  readonly id: string;
  readonly factory: Factory;
  /** The output of the factory's schema. */
  readonly config: unknown;
  /** Equal in two plans exactly when the component's config, secrets and `files` included, is the same. */
  readonly fingerprint: string;
}

export interface Plan {
  /** The components that run, and those in no pipeline whose settings are valid here. */
  readonly components: readonly PlannedComponent[];
  readonly pipelines: readonly PipelineShape[];
  /** The ids in `service.extensions`. */
  readonly extensions: readonly string[];
  readonly telemetry: TelemetryConfig;
  /** Things to log once, such as keys that have no effect. */
  readonly warnings: readonly string[];
  /** The headers and secrets that an unset variable or an empty file leaves blank. A reload must not add one. */
  readonly blankSecrets: readonly ConfigProblem[];
  /** Every file that the plan was read from, for `--watch`. */
  readonly files: readonly string[];
  /** `file:line:column` of a key, or of its nearest ancestor in the text, for problems found after loading. */
  locate(path: readonly (string | number)[]): string | undefined;
}
