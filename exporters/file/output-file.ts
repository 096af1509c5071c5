import { closeSync, constants, fstatSync, ftruncateSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Rotation } from "./config.ts";
import { maxBytes, rotate } from "./rotation.ts";

export interface OutputOptions {
  readonly rotation?: Rotation;
  /** Creates missing directories with this mode. */
  readonly directoryMode?: number;
}

/**
 * A file that only ever holds whole records. Writes are synchronous: they go to the page cache in less time than the
 * encoding took, and a flush of any size then needs no buffer.
 */
export class OutputFile {
  readonly #path: string;
  readonly #options: OutputOptions;
  #fd: number | undefined;

  constructor(path: string, options: OutputOptions = {}) {
    this.#path = path;
    this.#options = options;
  }

  open(truncate = false): number {
    const { directoryMode } = this.#options;
    if (this.#fd !== undefined) return this.#fd;
    if (directoryMode !== undefined) mkdirSync(dirname(this.#path), { recursive: true, mode: directoryMode });
    const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | (truncate ? constants.O_TRUNC : 0);
    this.#fd = openSync(this.#path, flags, 0o644);
    return this.#fd;
  }

  write(record: Uint8Array): void {
    const { rotation } = this.#options;
    const before = fstatSync(this.open());
    const full = rotation !== undefined && before.size > 0 && before.size + record.length > maxBytes(rotation);
    if (full) {
      this.close();
      rotate(this.#path, rotation);
    }
    const fd = this.open();
    try {
      writeFileSync(fd, record);
    } catch (error) {
      // A full disk may take half a record, which would spoil the next one too.
      if (before.isFile()) ftruncateSync(fd, full ? 0 : before.size);
      throw error;
    }
  }

  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }
}
