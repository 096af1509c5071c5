/** Config files as text, however an editor saved them. */
import { isUtf8 } from "node:buffer";
import { closeSync, constants, openSync, readSync, statSync } from "node:fs";
import { ConfigError } from "./error.ts";
import { MAX_SOURCE_BYTES, SOURCE_TOO_LARGE } from "./limits.ts";

const CHUNK_BYTES = 65_536;
/** How long a named pipe may be without a writer, how long its writer may take, and how often it is tried. */
const PIPE_MS = { writer: 1000, end: 10_000, retry: 10 };
/** Where a shell's `<(command)` and standard input are. Such a pipe has had its writer from the start. */
const OWN_DESCRIPTOR = /^\/(?:dev|proc)\//;

const READ_ADVICE: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file; check the path, which is relative to the working directory",
  EACCES: "permission denied; let the agent's user read it",
  EISDIR: "it is a directory; name a file in it",
};

/** Throws a `ConfigError` if the file cannot be read, is too large or is not Unicode text. */
export function readTextFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readUpToLimit(file);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new ConfigError({ message: `cannot read ${file}: ${READ_ADVICE[code] ?? message}` });
  }
  if (bytes.length > MAX_SOURCE_BYTES) throw new ConfigError({ message: `cannot read ${file}: ${SOURCE_TOO_LARGE}` });
  return decodeText(bytes, file);
}

/** Stops just past `MAX_SOURCE_BYTES`. It does not ask for the size, since a pipe or a device has none. */
export function readUpToLimit(file: string): Buffer {
  const isNamedPipe = statSync(file).isFIFO() && !OWN_DESCRIPTOR.test(file);
  const descriptor = openSync(file, isNamedPipe ? constants.O_RDONLY | constants.O_NONBLOCK : "r");
  try {
    const read = isNamedPipe ? pipeReader() : readSync;
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const chunks: Buffer[] = [];
    for (let size = 0; size <= MAX_SOURCE_BYTES; ) {
      const length = read(descriptor, buffer);
      if (length === 0) break;
      chunks.push(Buffer.from(buffer.subarray(0, length)));
      size += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(descriptor);
  }
}

/** Reads one named pipe as `readSync` would, but gives up in time, since a reload that waits holds up the flushes. */
function pipeReader(): (descriptor: number, buffer: Buffer) => number {
  const startMs = performance.now();
  let hadWriter = false;
  return (descriptor, buffer) => {
    for (;;) {
      try {
        const length = readSync(descriptor, buffer);
        hadWriter ||= length > 0;
        if (hadWriter) return length;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
        hadWriter = true;
      }
      const waitedMs = performance.now() - startMs;
      if (!hadWriter && waitedMs > PIPE_MS.writer) throw new Error("it is a named pipe that nothing writes to");
      if (waitedMs > PIPE_MS.end) throw new Error(`it is a named pipe that did not end in ${PIPE_MS.end / 1000} s`);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PIPE_MS.retry);
    }
  };
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page would be a guess, so it is an error. */
export function decodeText(bytes: Buffer, name: string): string {
  const encoding = detectEncoding(bytes);
  if (encoding === "utf-8" && !isUtf8(bytes)) {
    const lines = bytes.toString("latin1").split("\n");
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
    throw new ConfigError({ position: `${name}:${line}`, message: "this line is not UTF-8; save the file as UTF-8" });
  }
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes("\0")) {
    throw new ConfigError({ position: name, message: "is not UTF-8 or UTF-16 text; save the file as UTF-8" });
  }
  return text;
}

/** Without a mark, YAML's own rule applies: the first character is ASCII, so its zero byte shows the byte order. */
function detectEncoding([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
