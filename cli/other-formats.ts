import { statSync } from "node:fs";
import { ConfigError } from "../config/error.ts";
import { readTextFile } from "../config/text.ts";
import { detectFormat, FORMAT_TITLES } from "../migrate/detect.ts";
import { migrateCommand } from "../pipeline/plan/summary.ts";

/** Says so if the sources that failed to load are another server's files, whose errors as a config would only mislead. */
export function pointerToMigrate(sources: readonly string[]): ConfigError | undefined {
  const files = sources.map((source) => source.replace(/^file:/, ""));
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
