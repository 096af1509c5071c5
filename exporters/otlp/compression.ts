/** The compressions of OTLP requests. A request is compressed once, before it is queued, so it waits in little memory. */
import { constants, deflateSync, gunzipSync, gzipSync, inflateSync } from "node:zlib";
import { loadSnappy, loadSnappyFramed } from "./snappy.ts";

/** Queued requests name their compression by its place in this list, so it may only grow at the end. */
export const COMPRESSIONS = ["none", "gzip", "zlib", "deflate", "snappy", "x-snappy-framed", "zstd"] as const;
export type CompressionName = (typeof COMPRESSIONS)[number];

export interface Codec {
  /** The result may be `bytes` itself, or a view on a larger buffer: copy it to keep it. */
  compress(bytes: Uint8Array): Uint8Array;
  decompress(bytes: Uint8Array): Uint8Array;
}

/** On metrics, zlib's default level takes about five times the CPU of its fastest for a fifth fewer bytes. */
const DEFAULT_LEVEL = 1;
/** Go's number for Huffman coding alone. */
const HUFFMAN_ONLY = -2;

function zlibCodec(compress: typeof gzipSync, decompress: typeof gunzipSync, level: number): Codec {
  const options = level === HUFFMAN_ONLY ? { strategy: constants.Z_HUFFMAN_ONLY } : { level };
  return { compress: (bytes) => compress(bytes, options), decompress: (bytes) => decompress(bytes) };
}

/** The module holds one WebAssembly instance, which must be set up only once. */
let zstdModule: Promise<typeof import("@bokuweb/zstd-wasm")> | undefined;

async function loadZstd(level: number): Promise<Codec> {
  zstdModule ??= import("@bokuweb/zstd-wasm").then(async (zstd) => {
    await zstd.init();
    return zstd;
  });
  const { compress, decompress } = await zstdModule;
  return { compress: (bytes) => compress(bytes, level), decompress: (bytes) => decompress(bytes) };
}

/** A level of 0 means the default, as in the Collector. */
export async function loadCodec(name: CompressionName, level = 0): Promise<Codec> {
  switch (name) {
    case "none":
      return { compress: (bytes) => bytes, decompress: (bytes) => bytes };
    case "gzip":
      return zlibCodec(gzipSync, gunzipSync, level || DEFAULT_LEVEL);
    case "zlib":
    case "deflate":
      return zlibCodec(deflateSync, inflateSync, level || DEFAULT_LEVEL);
    case "snappy":
      return loadSnappy();
    case "x-snappy-framed":
      return loadSnappyFramed();
    case "zstd":
      return loadZstd(level || DEFAULT_LEVEL);
  }
}
