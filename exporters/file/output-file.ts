import {
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { Socket } from "node:net";
import { dirname } from "node:path";
import type { Health } from "../../model/component.ts";
import { PipeWriter } from "../../net/pipe-writer.ts";
import type { Rotation } from "./config.ts";
import { maxBytes, rotate } from "./rotation.ts";

export interface OutputOptions {
  readonly rotation?: Rotation;
  /** Creates missing directories with this mode. */
  readonly directoryMode?: number;
  /** Told while the reader of a FIFO takes nothing. */
  readonly health?: Health;
}

/** A FIFO cannot be written until a program opens it for reading, which may happen at any time. */
class NoReaderError extends Error {
  override readonly name = "NoReaderError";
}

interface Opened {
  readonly fd: number;
  readonly identity: BigIntStats;
  /** The socket owns the descriptor. */
  readonly pipe?: { readonly socket: Socket; readonly writer: PipeWriter };
}

const APPEND = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND;

/**
 * Whatever file a path names now, which only ever holds whole records. Writes to a regular file are synchronous: they
 * go to the page cache in less time than the encoding took, and a flush of any size then needs no buffer.
 */
export class OutputFile {
  readonly #path: string;
  readonly #options: OutputOptions;
  #opened: Opened | undefined;

  constructor(path: string, options: OutputOptions = {}) {
    this.#path = path;
    this.#options = options;
  }

  /** Opens the file ahead of the first write. A FIFO without a reader is left for then, and gives false. */
  open(truncate = false): boolean {
    try {
      this.#current(truncate);
      return true;
    } catch (error) {
      if (error instanceof NoReaderError) return false;
      throw error;
    }
  }

  /** A FIFO's reader may take its time, so a write to one gives a promise. Any other has ended, or throws. */
  write(record: Uint8Array): Promise<void> | undefined {
    const { rotation } = this.#options;
    const opened = this.#current();
    if (opened.pipe !== undefined) return opened.pipe.writer.write(record);
    const before = fstatSync(opened.fd);
    const full = rotation !== undefined && before.size > 0 && before.size + record.length > maxBytes(rotation);
    if (full) {
      this.close();
      rotate(this.#path, rotation);
    }
    const { fd } = full ? this.#current() : opened;
    try {
      writeFileSync(fd, record);
    } catch (error) {
      // A full disk may take half a record, which would spoil the next one too.
      if (before.isFile()) ftruncateSync(fd, full ? 0 : before.size);
      throw error;
    }
    return undefined;
  }

  /** Writes that still wait for a FIFO's reader fail. */
  close(): void {
    const opened = this.#opened;
    this.#opened = undefined;
    opened?.pipe?.writer.abandon(new Error(`${this.#path} was closed before its reader had taken everything`));
    if (opened?.pipe !== undefined) opened.pipe.socket.destroy();
    else if (opened !== undefined) closeSync(opened.fd);
  }

  /** Opens the path again if the file has been renamed, deleted or replaced, or a FIFO's reader has left. */
  #current(truncate = false): Opened {
    const named = statSync(this.#path, { bigint: true, throwIfNoEntry: false });
    const opened = this.#opened;
    const isSame = opened !== undefined && opened.identity.ino === named?.ino && opened.identity.dev === named.dev;
    if (isSame && !opened.pipe?.socket.destroyed) return opened;
    this.close();
    this.#opened = named?.isFIFO() ? this.#openPipe() : this.#openFile(truncate);
    return this.#opened;
  }

  #openFile(truncate: boolean): Opened {
    const { directoryMode } = this.#options;
    if (directoryMode !== undefined) mkdirSync(dirname(this.#path), { recursive: true, mode: directoryMode });
    const fd = openSync(this.#path, APPEND | (truncate ? constants.O_TRUNC : 0), 0o644);
    return { fd, identity: fstatSync(fd, { bigint: true }) };
  }

  #openPipe(): Opened {
    let fd: number;
    try {
      fd = openSync(this.#path, constants.O_WRONLY | constants.O_NONBLOCK);
    } catch (error) {
      throw (error as NodeJS.ErrnoException).code === "ENXIO" ? new NoReaderError("nobody reads the FIFO") : error;
    }
    const socket = Object.assign(new Socket({ fd, readable: false }), { fd });
    const writer = new PipeWriter(socket, this.#path, this.#options.health);
    return { fd, identity: fstatSync(fd, { bigint: true }), pipe: { socket, writer } };
  }
}
