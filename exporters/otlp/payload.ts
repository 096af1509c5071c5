/**
 * An OTLP request as it waits in the queue: one byte for its encoding, one for its compression, then the bytes to send.
 * Since it says what it is, it can still be sent after a reload or a restart has changed either setting.
 */
import type { Context } from "../../model/component.ts";
import type { PushProtocol } from "../delivery/protocol.ts";
import { COMPRESSIONS, type CompressionName, loadCodec } from "./compression.ts";
import { jsonWriter, previewJson } from "./encoding/json.ts";
import { protoWriter } from "./encoding/proto.ts";
import { encodeRequests, type SplitOptions } from "./encoding/requests.ts";

export const ENCODINGS = ["proto", "json"] as const;
export type Encoding = (typeof ENCODINGS)[number];
const HEADER_BYTES = 2;

export interface Payload {
  readonly encoding: Encoding;
  readonly compression: CompressionName;
  readonly bytes: Uint8Array;
}

/** The half of a protocol that gRPC and HTTP share. */
export type PayloadEncoder = Pick<PushProtocol, "format" | "splitsByBytes" | "encode" | "preview">;

export function readPayload(body: Uint8Array): Payload {
  return { encoding: ENCODINGS[body[0]], compression: COMPRESSIONS[body[1]], bytes: body.subarray(HEADER_BYTES) };
}

export async function createPayloadEncoder(
  { logger, metrics }: Context,
  encoding: Encoding,
  compression: CompressionName,
  level?: number,
): Promise<PayloadEncoder> {
  const codec = await loadCodec(compression, level);
  const writer = encoding === "json" ? jsonWriter : protoWriter;
  const pack = (bytes: Uint8Array): Uint8Array => {
    const compressed = codec.compress(bytes);
    const body = new Uint8Array(HEADER_BYTES + compressed.length);
    body.set([ENCODINGS.indexOf(encoding), COMPRESSIONS.indexOf(compression)]);
    body.set(compressed, HEADER_BYTES);
    return body;
  };
  const dropped: SplitOptions["dropped"] = (points, reason, affected) => {
    metrics.dropped(points, reason, affected);
    logger.warnLimited("Dropped points that no OTLP request can carry", { points, reason });
  };
  return {
    format: "otlp/1",
    splitsByBytes: true,
    encode: (batch, maxBytes) => encodeRequests(batch, { writer, pack, dropped, maxBytes }),
    preview: previewJson,
  };
}
