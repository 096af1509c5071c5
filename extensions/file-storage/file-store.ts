/** One component's values: a directory with one file for each. */
import { mkdir, open, readdir, readFile, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Store } from "../../model/storage.ts";
import type { FileStorageConfig } from "./config.ts";
import { damageOf, HEADER_BYTES, headerFor } from "./envelope.ts";

const KEY = /^[\w-]+$/;
const UNFINISHED = ".tmp";
const SET_ASIDE = ".damaged";

export type DamageListener = (file: string, damage: string) => void;

function undefinedIfMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
  return undefined;
}

export class FileStore implements Store {
  readonly location: string;
  readonly #config: FileStorageConfig;
  readonly #onDamage: DamageListener;

  constructor(location: string, config: FileStorageConfig, onDamage: DamageListener) {
    this.location = location;
    this.#config = config;
    this.#onDamage = onDamage;
  }

  async list(): Promise<{ key: string; bytes: number }[]> {
    const names = new Set(await readdir(this.location).catch(undefinedIfMissing));
    for (const name of [...names].filter((one) => one.endsWith(UNFINISHED))) {
      const key = name.slice(0, -UNFINISHED.length);
      if (!KEY.test(key) || names.has(key)) continue;
      await rename(join(this.location, name), this.#path(key));
      names.add(key);
    }
    const describe = async (key: string): Promise<{ key: string; bytes: number }[]> => {
      const found = await stat(this.#path(key)).catch(undefinedIfMissing);
      return found?.isFile() ? [{ key, bytes: Math.max(0, found.size - HEADER_BYTES) }] : [];
    };
    return (await Promise.all([...names].filter((name) => KEY.test(name)).map(describe))).flat();
  }

  async read(key: string): Promise<Uint8Array | undefined> {
    const path = this.#path(key);
    const file = await readFile(path).catch(undefinedIfMissing);
    if (file === undefined) return undefined;
    const damage = damageOf(file);
    if (damage === undefined) return file.subarray(HEADER_BYTES);
    // A full or read-only disk may refuse even this, which is no reason to hold up the sound files.
    const setAside = await rename(path, path + SET_ASIDE).then(
      () => path + SET_ASIDE,
      () => path,
    );
    this.#onDamage(setAside, damage);
    return undefined;
  }

  async write(key: string, value: Uint8Array): Promise<void> {
    const path = this.#path(key);
    await mkdir(this.location, { recursive: true, mode: this.#config.directory_permissions });
    try {
      await this.#writeFile(path + UNFINISHED, value);
      await rename(path + UNFINISHED, path);
    } catch (error) {
      await rm(path + UNFINISHED, { force: true });
      throw error;
    }
    await this.#syncDirectory();
  }

  async remove(key: string): Promise<void> {
    await rm(this.#path(key), { force: true });
    await this.#syncDirectory();
  }

  #path(key: string): string {
    if (!KEY.test(key)) throw new TypeError("A storage key is made of letters, digits, _ and -");
    return join(this.location, key);
  }

  async #writeFile(path: string, value: Uint8Array): Promise<void> {
    const file = await open(path, "w", 0o600);
    try {
      await file.writeFile(Buffer.concat([headerFor(value), value]));
      if (this.#config.fsync) await file.sync();
    } finally {
      await file.close();
    }
  }

  /** Makes a rename or a removal durable where the system can. The change itself has succeeded either way. */
  async #syncDirectory(): Promise<void> {
    if (!this.#config.fsync) return;
    const directory = await open(this.location, "r").catch(() => undefined);
    await directory?.sync().catch(() => undefined);
    await directory?.close();
  }
}
