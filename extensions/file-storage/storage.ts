import { access, constants, mkdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { ConfigError } from "../../config/error.ts";
import type { ComponentKind, Context } from "../../model/component.ts";
import type { Counter } from "../../model/component-metrics.ts";
import type { StorageExtension, Store } from "../../model/storage.ts";
import { waitForOldAgent } from "../../model/takeover.ts";
import type { FileStorageConfig } from "./config.ts";
import { FileStore } from "./file-store.ts";
import { lockDirectory, type Unlock } from "./lock.ts";

export class FileStorage implements StorageExtension {
  readonly #config: FileStorageConfig;
  readonly #context: Context;
  readonly #directory: string;
  readonly #damaged: Counter;
  #unlock?: Unlock;

  constructor(config: FileStorageConfig, context: Context) {
    this.#config = config;
    this.#context = context;
    this.#directory = resolve(config.directory);
    this.#damaged = context.metrics.counter("otel_statsd_storage_damaged_files", "Stored files that were set aside.");
  }

  store(kind: ComponentKind, id: string): Store {
    const location = join(this.#directory, `${kind}-${encodeURIComponent(id)}`);
    return new FileStore(location, this.#config, (file, damage) => this.#report(file, damage));
  }

  async start(): Promise<void> {
    const { create_directory, directory_permissions, timeout } = this.#config;
    const directory = this.#directory;
    try {
      if (create_directory) await mkdir(directory, { recursive: true, mode: directory_permissions });
      await access(directory, constants.R_OK | constants.W_OK | constants.X_OK);
    } catch (error) {
      throw new ConfigError({ path: ["directory"], message: `cannot use the directory: ${(error as Error).message}` });
    }
    try {
      const lock = (timeoutMs: number): Promise<Unlock | undefined> => lockDirectory(directory, timeoutMs);
      this.#unlock = (await lock(timeout)) ?? (await waitForOldAgent(directory, lock));
    } catch (error) {
      // A full disk, or a file system without sockets. Neither should keep the agent from running.
      const fields = { directory, error: (error as Error).message };
      this.#context.logger.warn("Cannot lock the storage directory; see that no other agent uses it", fields);
      return;
    }
    if (this.#unlock === undefined) {
      const message = `${directory} is in use by another agent or file_storage; stop that one, or give each its own`;
      throw new ConfigError({ path: ["directory"], message });
    }
  }

  async shutdown(): Promise<void> {
    const unlock = this.#unlock;
    this.#unlock = undefined;
    await unlock?.();
  }

  #report(file: string, damage: string): void {
    const { logger, health } = this.#context;
    this.#damaged.add(1);
    logger.error("Set aside a damaged file", { file, damage });
    // It is over as soon as it is found, so it shows as the last error rather than as a standing problem.
    health.report("damage", `set aside ${file}: ${damage}`);
    health.clear("damage");
  }
}
