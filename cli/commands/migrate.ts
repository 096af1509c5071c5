import { join } from "node:path";
import { ConfigError } from "../../config/error.ts";
import { CONFIG_FILE, type Format } from "../../migrate/converter.ts";
import { FORMAT_TITLES } from "../../migrate/detect.ts";
import { convertFile, writeFiles } from "../../migrate/migrate.ts";
import { reportLines } from "../../migrate/report.ts";
import { neutralise } from "../../model/text.ts";
import { validatePlan } from "../../pipeline/validate.ts";
import type { ConfigOptions } from "../options.ts";
import { printWarnings } from "../output.ts";
import { planFor } from "../plan.ts";

export interface MigrateOptions extends ConfigOptions {
  readonly out: string;
  readonly from?: Format;
  readonly force?: boolean;
}

/** `words` are the file, if there is one, and then the old server's flags. */
export async function migrate(words: readonly string[], options: MigrateOptions): Promise<void> {
  const hasFile = words.length > 0 && !words[0].startsWith("-") && !/(?:^|\/)statsd[_-]exporter$/.test(words[0]);
  const [file, flags] = hasFile ? [words[0], words.slice(1)] : [undefined, words];
  const migration = await convertFile({ file, flags, from: options.from });
  const paths = writeFiles(migration.files, options.out, options.force === true, file);
  const config = join(options.out, CONFIG_FILE);
  const lines = [
    file === undefined ? "Read statsd_exporter's flags." : `Read ${file} as ${FORMAT_TITLES[migration.format]}.`,
    ...reportLines(migration),
    "",
    `Wrote ${paths.join(" and ")}. Start the agent with:`,
    `  otel-statsd --config ${config}`,
  ];
  process.stdout.write(`${lines.map(neutralise).join("\n")}\n`);
  printWarnings(await problemsHere(config, migration.files[CONFIG_FILE], options));
}

/** A good result can still fail on this machine, which may lack the certificates or variables that it names. */
async function problemsHere(config: string, text: string, options: ConfigOptions): Promise<string[]> {
  // Such a reference may name a URL, directly or through a variable, and validating would fetch it.
  const variables = [...text.matchAll(/\$\{(?:env:)?(\w+)/g)].map(([, name]) => process.env[name] ?? "");
  if (/\$\{(?:https?:|file:|\$)/.test(text) || variables.some((value) => value.includes("${"))) {
    return [`${config} refers to other sources, so it was not checked; run otel-statsd validate --config ${config}`];
  }
  try {
    await validatePlan(await planFor({ ...options, set: undefined, config: [`file:${config}`] }));
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.message.split("\n").map((problem) => `validate fails on this machine: ${problem}`);
  }
}
