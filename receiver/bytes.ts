/** What the receiver's layers share about raw memory. */
import { MessageChannel } from "node:worker_threads";

export const NEWLINE = 0x0a;

/** Frees an array now. The ingest thread makes so little garbage that the collector might not get to it for hours. */
export function release(array: ArrayBufferView<ArrayBuffer>): void {
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(undefined, [array.buffer]);
}
