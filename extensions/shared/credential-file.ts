import { readFile } from "node:fs/promises";
import { ConfigError } from "../../config/error.ts";
import type { Logger } from "../../model/logger.ts";

export type Credential = () => string | Promise<string>;

async function firstLine(file: string): Promise<string> {
  const [line] = (await readFile(file, "utf8")).trim().split(/\s*[\r\n]/);
  if (line === "") throw new Error(`${file} is empty`);
  return line;
}

/**
 * The first line of a file, read again for each request so that a rotated credential needs no reload. While the file
 * is missing or empty, as in the middle of a rotation, the last good value serves.
 */
export async function credentialFile(file: string, path: readonly string[], logger: Logger): Promise<Credential> {
  let value = await firstLine(file).catch((error: Error) => {
    throw new ConfigError({ path, message: `cannot read the file: ${error.message}` });
  });
  return async () => {
    try {
      value = await firstLine(file);
    } catch (error) {
      logger.warnLimited("Cannot read a credential file; using its last value", { error: (error as Error).message });
    }
    return value;
  };
}
