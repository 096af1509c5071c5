/** Turns another StatsD server's config, or a Collector's, into files that run here. */
import { existsSync, mkdirSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigError } from "../config/error.ts";
import { readTextFile } from "../config/text.ts";
import { errorText } from "../model/text.ts";
import { type Conversion, type Converter, FORMATS, type Format } from "./converter.ts";
import { detectFormat } from "./detect.ts";

const CONVERTERS: Readonly<Record<Format, () => Promise<{ convert: Converter }>>> = {
  collector: () => import("./collector/convert.ts"),
  "cloudwatch-agent": () => import("./cloudwatch-agent.ts"),
  datadog: () => import("./datadog/convert.ts"),
  telegraf: () => import("./telegraf/convert.ts"),
  etsy: () => import("./etsy/convert.ts"),
  "statsd-exporter": () => import("./statsd-exporter.ts"),
};

export interface Request {
  readonly file?: string;
  readonly from?: Format;
  readonly flags?: readonly string[];
}

export interface Migration extends Conversion {
  readonly format: Format;
}

/** Reads and converts, and writes nothing. */
export async function convertFile({ file, from, flags = [] }: Request): Promise<Migration> {
  if (file === undefined && from !== "statsd-exporter") {
    throw new ConfigError({ message: "migrate needs the old config's file, or --from statsd-exporter -- FLAGS" });
  }
  const text = file === undefined ? "" : readTextFile(file).replace(/\r\n?/g, "\n");
  if (file !== undefined && text.trim() === "") throw new ConfigError({ position: file, message: "is empty" });
  if (/^apiVersion:/m.test(text) && /^kind:/m.test(text)) {
    const message = "is a Kubernetes manifest; save the config that it holds to a file of its own, and migrate that";
    throw new ConfigError({ position: file, message });
  }
  const format = from ?? detectFormat(text, file);
  if (format === undefined) {
    const message = `cannot tell which program this file is for; add --from with one of ${FORMATS.join(", ")}`;
    throw new ConfigError({ position: file, message });
  }
  if (flags.length > 0 && format !== "statsd-exporter") {
    throw new ConfigError({ message: "migrate takes one file; only --from statsd-exporter takes flags after --" });
  }
  const { convert } = await CONVERTERS[format]();
  return { format, ...(await convert({ name: file ?? "", text, flags })) };
}

/**
 * Writes the files and gives their paths. It writes none if one would replace the source, or any file without
 * `force`. They may hold the source's secrets, so nobody may read them who may not read the source.
 */
export function writeFiles(files: Conversion["files"], out: string, force: boolean, source?: string): string[] {
  const targets = Object.entries(files).map(([name, text]) => ({ path: join(out, name), text }));
  for (const { path } of targets.filter(({ path }) => existsSync(path))) {
    if (source !== undefined && statSync(source).isFile() && realpathSync(path) === realpathSync(source)) {
      throw new ConfigError({ message: `${path} is the file being migrated; choose another --out` });
    }
    if (!force)
      throw new ConfigError({ message: `${path} exists; choose another --out, or add --force to replace it` });
  }
  const mode = source === undefined ? 0o644 : (statSync(source).mode & 0o644) | 0o600;
  try {
    mkdirSync(out, { recursive: true });
    for (const { path, text } of targets) {
      if (force) rmSync(path, { force: true });
      writeFileSync(path, text, { mode, flag: "wx" });
    }
  } catch (error) {
    throw new ConfigError({ message: `cannot write to ${out}: ${errorText(error)}` });
  }
  return targets.map(({ path }) => path);
}
