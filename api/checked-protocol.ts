/** Holds a plugin's protocol to its types, which the queue relies on and plain JavaScript does not enforce. */
import type { ExportRequest, PartialSuccess, Progress, PushProtocol } from "../exporters/delivery/protocol.ts";

/** A stored request gives the length of its format in one byte. */
const MAX_FORMAT_BYTES = 255;

function checkedRequest(request: ExportRequest): ExportRequest {
  if (!(request?.body instanceof Uint8Array)) throw new TypeError("a request's body must be bytes, such as a Buffer");
  if (!Number.isSafeInteger(request.points) || request.points < 0) {
    throw new TypeError("a request's points must be the number of points in it");
  }
  return request;
}

/** A count that the request cannot have is passed over, so that it cannot spoil the accounts. */
function checkedProgress(request: ExportRequest, progress?: Progress): Progress {
  return (points) => {
    if (Number.isInteger(points) && points >= 0 && points <= request.points) progress?.(points);
  };
}

/** Any other result, such as a client's response or `null`, means that the whole request was taken. */
function partialSuccessIn(result: Partial<PartialSuccess> | null | undefined): PartialSuccess | undefined {
  if (typeof result?.rejectedPoints !== "number") return undefined;
  return { rejectedPoints: result.rejectedPoints, reason: result.reason || "rejected", message: result.message ?? "" };
}

export function checkedProtocol(protocol: PushProtocol): PushProtocol {
  if (typeof protocol?.format !== "string" || !protocol.encode || !protocol.send) {
    throw new TypeError("its create must return an object with format, encode and send");
  }
  const { format, url, ordered, splitsByBytes } = protocol;
  if (Buffer.byteLength(format) > MAX_FORMAT_BYTES) throw new TypeError(`its format is over ${MAX_FORMAT_BYTES} bytes`);
  return {
    format,
    url,
    ordered,
    splitsByBytes,
    get heldPoints() {
      const points = protocol.heldPoints ?? 0;
      return Number.isSafeInteger(points) && points > 0 ? points : 0;
    },
    async *encode(batch, maxBytes) {
      // An `async encode` that returns an array gives a promise of one.
      for await (const request of await protocol.encode(batch, maxBytes)) yield checkedRequest(request);
    },
    send: async (request, signal, progress) =>
      partialSuccessIn(await protocol.send(request, signal, checkedProgress(request, progress))),
    start: (handover, enqueue) => protocol.start?.(handover, (request) => enqueue(checkedRequest(request))),
    preview: protocol.preview?.bind(protocol),
    exportedAs: protocol.exportedAs?.bind(protocol),
    handOver: protocol.handOver?.bind(protocol),
    close: protocol.close?.bind(protocol),
  };
}
