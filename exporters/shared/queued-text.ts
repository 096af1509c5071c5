/** Text protocols repeat so much that a queue holds ten times more of them deflated, for little CPU. */
import { constants, deflateRawSync, inflateRawSync } from "node:zlib";

export function compressText(text: string | Uint8Array): Uint8Array {
  // A small result is a view on zlib's whole output buffer, which a queued request would keep alive.
  return new Uint8Array(deflateRawSync(text, { level: constants.Z_BEST_SPEED }));
}

export function expandText(body: Uint8Array): Buffer {
  return inflateRawSync(body, { chunkSize: 128 * 1024 });
}
