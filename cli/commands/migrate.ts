import { join } from "node:path";
import { ConfigError, describeProblem } from "../../config/error.ts";
import { CONFIG_FILE, type Format } from "../../migrate/converter.ts";
import { FORMAT_TITLES } from "../../migrate/detect.ts";
import { convertFile, writeFiles } from "../../migrate/migrate.ts";
import { reportLines } from "../../migrate/report.ts";
import { refersToOtherSources } from "../../migrate/shared/references.ts";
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
  // A pasted command line starts with the program's own name.
  const given = words.filter(
    (word, index) => !(/(?:^|\/)statsd[_-]exporter$/.test(word) && isFirstFlag(words, index + 1)),
  );
  const hasFile = given.length > 0 && !given[0].startsWith("-");
  const [file, flags] = hasFile ? [given[0], given.slice(1)] : [undefined, given];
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

function isFirstFlag(words: readonly string[], index: number): boolean {
  return words.findIndex((word) => word.startsWith("-")) === index;
}

/** A good result can still fail on this machine, which may lack the certificates or variables that it names. */
async function problemsHere(config: string, text: string, options: ConfigOptions): Promise<string[]> {
  // Validating would fetch a URL, and this command opens no socket.
  if (refersToOtherSources(text)) {
    return [`${config} refers to other sources, so it was not checked; run otel-statsd validate --config ${config}`];
  }
  try {
    await validatePlan(await planFor({ ...options, set: undefined, config: [`file:${config}`] }));
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map(
      ({ notes: _, ...problem }) => `validate fails on this machine: ${describeProblem(problem)}`,
    );
  }
}
