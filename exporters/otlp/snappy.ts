/** Snappy's block format, from snappyjs, and its stream format, which gRPC uses and snappyjs lacks. */

const STREAM_START = Buffer.from("\xff\x06\0\0sNaPpY", "latin1");
const COMPRESSED_CHUNK = 0;
const UNCOMPRESSED_CHUNK = 1;
const CHUNK_INPUT_BYTES = 65_536;
/** A type, a 24-bit length and a checksum. */
const CHUNK_HEADER_BYTES = 8;

const CRC32C_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

type Transform = (bytes: Uint8Array) => Uint8Array;

function maskedCrc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = CRC32C_TABLE[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

function frame(bytes: Uint8Array, compress: Transform): Uint8Array {
  const parts: Uint8Array[] = [STREAM_START];
  for (let at = 0; at < bytes.length; at += CHUNK_INPUT_BYTES) {
    const input = bytes.subarray(at, at + CHUNK_INPUT_BYTES);
    const block = compress(input);
    const shrank = block.length < input.length;
    const data = shrank ? block : input;
    const header = Buffer.alloc(CHUNK_HEADER_BYTES, shrank ? COMPRESSED_CHUNK : UNCOMPRESSED_CHUNK);
    header.writeUIntLE(data.length + 4, 1, 3);
    header.writeUInt32LE(maskedCrc32c(input), 4);
    parts.push(header, data);
  }
  return Buffer.concat(parts);
}

function unframe(bytes: Uint8Array, decompress: Transform): Uint8Array {
  const stream = Buffer.from(bytes);
  const parts: Uint8Array[] = [];
  for (let at = 0, end = 0; at < stream.length; at = end) {
    end = at + 4 + stream.readUIntLE(at + 1, 3);
    const data = stream.subarray(at + CHUNK_HEADER_BYTES, end);
    if (stream[at] === COMPRESSED_CHUNK) parts.push(decompress(data));
    else if (stream[at] === UNCOMPRESSED_CHUNK) parts.push(data);
  }
  return Buffer.concat(parts);
}

export async function loadSnappy(): Promise<{ compress: Transform; decompress: Transform }> {
  const { compress, uncompress } = await import("snappyjs");
  return { compress, decompress: uncompress };
}

export async function loadSnappyFramed(): Promise<{ compress: Transform; decompress: Transform }> {
  const { compress, decompress } = await loadSnappy();
  return { compress: (bytes) => frame(bytes, compress), decompress: (bytes) => unframe(bytes, decompress) };
}
