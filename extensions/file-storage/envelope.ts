/**
 * The layout of every stored file. Numbers are unsigned and big-endian.
 *
 *   bytes 0-3 "OTSD", 4-7 the version (1), 8-11 the value's length, 12-15 the value's CRC-32, then the value
 */
import { crc32 } from "node:zlib";

export const HEADER_BYTES = 16;
const MAGIC = "OTSD";
const VERSION = 1;
const [VERSION_AT, LENGTH_AT, CHECKSUM_AT] = [4, 8, 12];

export function headerFor(value: Uint8Array): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC);
  header.writeUInt32BE(VERSION, VERSION_AT);
  header.writeUInt32BE(value.length, LENGTH_AT);
  header.writeUInt32BE(crc32(value), CHECKSUM_AT);
  return header;
}

/** Why the value in a file cannot be trusted, if it cannot. */
export function damageOf(file: Buffer): string | undefined {
  if (file.length < HEADER_BYTES) return "it is cut short";
  if (file.toString("latin1", 0, MAGIC.length) !== MAGIC) return "it is not a file of this agent";
  const version = file.readUInt32BE(VERSION_AT);
  if (version !== VERSION) return `it has format version ${version}, and this release reads version ${VERSION}`;
  if (file.length - HEADER_BYTES < file.readUInt32BE(LENGTH_AT)) return "it is cut short";
  if (!headerFor(file.subarray(HEADER_BYTES)).equals(file.subarray(0, HEADER_BYTES))) return "its checksum is wrong";
  return undefined;
}
