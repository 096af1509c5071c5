import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { parse } from "yaml";
import { planFor } from "../../cli/plan.ts";
import { convertFile, writeFiles } from "../../migrate/migrate.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import { spawnCommand, tempDir } from "../support/agent.ts";

export function fileWith(content, name = "old.conf") {
  const file = join(tempDir(), name);
  writeFileSync(file, content);
  return file;
}

/** Migrates in this process, and checks that the result is valid. `outcomes` has each setting's outcome by its name. */
export async function migrated(content, request = {}) {
  const migration = await convertFile({ file: content === undefined ? undefined : fileWith(content), ...request });
  const [path] = writeFiles(migration.files, tempDir(), false);
  const plan = await planFor({ config: [path] });
  const warnings = [...plan.warnings, ...(await validatePlan(plan))];
  expect(warnings.filter((warning) => !warning.includes("is not set"))).toEqual([]);
  const text = migration.files["otel-statsd.yaml"];
  const outcomes = Object.fromEntries(migration.findings.map(({ setting, outcome }) => [setting, outcome]));
  return { ...migration, path, text, config: parse(text), outcomes };
}

/** Runs a migrated config, whose addresses must all be on loopback. */
export async function startMigrated({ path }, { env = {}, sets = [] } = {}) {
  const overrides = [...sets, "service.telemetry.metrics.level=none"].map((set) => `--set=${set}`);
  const agent = spawnCommand(["--config", path, ...overrides], { env });
  await agent.ready();
  return agent;
}
