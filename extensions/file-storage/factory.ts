/** The `file_storage` extension keeps queues and gauge values on disk. */
import { stat } from "node:fs/promises";
import { ConfigError } from "../../config/error.ts";
import type { ExtensionFactory } from "../../model/component.ts";
import { type FileStorageConfig, schema } from "./config.ts";
import { FileStorage } from "./storage.ts";

async function checkDirectory({ directory, create_directory }: FileStorageConfig): Promise<void> {
  const found = await stat(directory).catch(() => undefined);
  if (found === undefined ? create_directory : found.isDirectory()) return;
  const problem = found ? "is not a directory" : "does not exist; create it, or set create_directory: true";
  throw new ConfigError({ path: ["directory"], message: `${directory} ${problem}` });
}

export const factory: ExtensionFactory<FileStorageConfig> = {
  kind: "extension",
  type: "file_storage",
  schema,
  async create(config, context) {
    await checkDirectory(config);
    return new FileStorage(config, context);
  },
};
