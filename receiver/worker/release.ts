/**
 * Frees the memory of arrays at once. The ingest thread makes so little garbage that the collector might not get to
 * them for hours.
 *
 * Detaching an array does that, but from the first time on V8 checks for it in every access to any array of the thread,
 * which makes a line an eighth slower. So where libc is loaded, an array's pages are given back and the rest waits.
 */
import { MessageChannel, type MessagePort } from "node:worker_threads";

type Memory = ArrayBufferView<ArrayBuffer>;

/** Empty tables are no larger than this, and they are replaced before libc is loaded. */
const SMALL_BYTES = 8192;

let discardPages: ((memory: ArrayBuffer) => void) | undefined;

export function releaseBy(discard: (memory: ArrayBuffer) => void): void {
  discardPages = discard;
}

/** For arrays that are large or few: up to two pages of each may stay until it is collected. */
export function release(array: Memory): void {
  if (array.buffer.byteLength <= SMALL_BYTES) return;
  if (discardPages === undefined) detach(array);
  else discardPages(array.buffer);
}

/** For arrays of a few pages, of which input can make thousands. */
export function detach(array: Memory): void {
  const { port1 } = new MessageChannel();
  port1.close();
  port1.postMessage(undefined, [array.buffer]);
}

/** Sends a message and gives up these arrays of it. Transferring them would detach them. */
export function postAndRelease(port: MessagePort, message: unknown, arrays: readonly Memory[]): void {
  port.postMessage(message, discardPages === undefined ? arrays.map(({ buffer }) => buffer) : []);
  for (const { buffer } of arrays) discardPages?.(buffer);
}
