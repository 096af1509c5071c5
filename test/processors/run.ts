import { pointsOf } from "../support/batches.ts";
import { startComponent } from "../support/context.ts";

export const NOW = 1_700_000_000;

/** A point of the interval that ends at `NOW`. */
export function at(value, attributes = {}, endSeconds = NOW) {
  return { startTime: [endSeconds - 10, 0], endTime: [endSeconds, 0], attributes, value };
}

/** Passes the batches through a new processor. `rows` has each point as [name, attributes, value]. */
export async function run(factory, config, ...inputs) {
  const started = await startComponent(factory, config);
  for (const batch of inputs) await started.component.consume(batch);
  const points = pointsOf(started.batches);
  return { ...started, points, rows: points.map(({ name, attributes, value }) => [name, attributes, value]) };
}

/** The problems that the schema finds, as lines of `path: message`. */
export function problemsOf(factory, config) {
  const issues = factory.schema.safeParse(config).error?.issues ?? [];
  return issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("\n");
}

export function together(...batches) {
  return { resourceMetrics: batches.flatMap((batch) => batch.resourceMetrics) };
}
