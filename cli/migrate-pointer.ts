import { statSync } from "node:fs";
import { ConfigError } from "../config/error.ts";
import { readTextFile } from "../config/text.ts";
import { detectFormat, FORMAT_TITLES } from "../migrate/detect.ts";
import { migrateCommand } from "../pipeline/plan/summary.ts";

/** The error of a failed load, with a pointer to `migrate` where that command would help. */
export function withPointerToMigrate(sources: readonly string[], error: ConfigError): ConfigError {
  const files = sources.map((source) => source.replace(/^file:/, ""));
  return otherFormat(files) ?? withHandover(files, error);
}

/** `migrate` leaves a processor or exporter with the Collector if one of its settings cannot be honoured here. */
function withHandover(files: readonly string[], error: ConfigError): ConfigError {
  const last = error.problems.findLast(
    ({ path = [], message }) =>
      /^(?:processors|exporters|extensions)$/.test(String(path[0])) && /not supported|unknown scheme/.test(message),
  );
  if (last === undefined || error.problems.some(({ notes }) => notes !== undefined)) return error;
  const file = files.length === 1 && textOf(files[0]) !== "" ? files[0] : undefined;
  const notes = [`To leave what is not supported with a Collector, run: ${migrateCommand(file)}`];
  return new ConfigError(error.problems.map((problem) => (problem === last ? { ...problem, notes } : problem)));
}

/** For another server's file, whose errors as a config would only mislead. */
function otherFormat(files: readonly string[]): ConfigError | undefined {
  const formats = files.map((file) => detectFormat(textOf(file), file));
  const index = formats.findIndex((format) => format !== undefined);
  const [file, format] = [files[index], formats[index]];
  if (format === undefined || formats.includes("collector") || textOf(file) === "") return undefined;
  const message = `this is ${FORMAT_TITLES[format]}, and --config takes a Collector's; convert it with: ${migrateCommand(file)}`;
  return new ConfigError({ position: file, message });
}

/** Empty for what is not a readable file. A pipe has been read already, and opening it again could wait for ever. */
function textOf(file: string): string {
  try {
    return statSync(file).isFile() ? readTextFile(file) : "";
  } catch {
    return "";
  }
}
