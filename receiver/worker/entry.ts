/** The ingest thread: it reads the sockets and aggregates, whatever the main thread is busy with. */
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { MemoryClaim, memoryBudget } from "../../model/memory.ts";
import { steadyNowMs } from "../../model/time.ts";
import { Accounts } from "../accounts.ts";
import type { Call, IngestApi, Reply, Report, WorkerInput } from "../messages.ts";
import { type Chunk, columnsOf, Timed } from "./aggregate/chunk.ts";
import { countMetrics, countUnflushed } from "./aggregate/metric-counts.ts";
import { restoreGauges, saveGauges } from "./aggregate/saved-gauges.ts";
import { Ingest } from "./ingest/ingest.ts";
import { LineRecorder } from "./ingest/line-recorder.ts";
import { describeMetrics } from "./inspect/describe.ts";
import { RelaySwitch } from "./relay/switch.ts";
import { postAndRelease } from "./release.ts";
import { ListenError, type ReaderContext } from "./transport/listen.ts";
import { Listener } from "./transport/listener.ts";

/** How many buffers of samples may wait for the main thread before further samples are refused. */
const MAX_EARLY_CHUNKS = 16;
/** The main thread makes an object of each sample as soon as it reads the chunk, and those outlive the young generation. */
const BYTES_PER_SAMPLE = 500;

const port = parentPort as MessagePort;
const input: WorkerInput = workerData;
memoryBudget.join(input.ledgers);
const accounts = new Accounts(input.accounts);
const recorder = new LineRecorder(accounts, (report) => port.postMessage(report));

const earlyChunks = new MemoryClaim("queues");

let earlyChunkBytes = 0;
let ingest: Ingest;
let listener: Listener;
let relay: RelaySwitch;
let flush: Generator<Chunk, Chunk>;

function sendChunk(chunk: Chunk, early: boolean): void {
  if (early) earlyChunkBytes = (chunk.timed.length / Timed.STRIDE) * BYTES_PER_SAMPLE;
  postAndRelease(port, { type: "chunk", chunk, early } satisfies Report, columnsOf(chunk));
  if (early) accounts.add("chunksSent");
}

/** Brings the claim up to date, and returns how many early chunks the main thread has not read yet. */
function countEarlyChunks(): number {
  const unread = accounts.get("chunksSent") - accounts.get("chunksRead");
  earlyChunks.set(unread * earlyChunkBytes);
  return unread;
}

function handOn(take: () => Chunk): boolean {
  const unread = countEarlyChunks();
  const hasRoom = unread === 0 || (unread < MAX_EARLY_CHUNKS && earlyChunks.hasRoomFor(earlyChunkBytes));
  if (!hasRoom) return false;
  sendChunk(take(), true);
  countEarlyChunks();
  return true;
}

const api: IngestApi = {
  async configure(settings, gauges, bound) {
    const isFirst = ingest === undefined;
    if (isFirst) {
      ingest = new Ingest(settings.ingest, accounts, recorder, handOn);
      const context: ReaderContext = {
        sink: ingest,
        accounts,
        connections: input.connections,
        raise: (alert, detail) => recorder.alert(alert, () => detail),
        boundAgain: (binding) => port.postMessage({ type: "bound_again", binding } satisfies Report),
      };
      listener = new Listener(context, input.wakeFd);
      relay = new RelaySwitch(context, (alert, subject) => recorder.alert(alert, subject));
      await relay.configure(settings.relay);
      restoreGauges(ingest.aggregator, gauges);
    }
    // The sockets come first: if they cannot be had, nothing has changed.
    const binding = await listener.listen(settings.listen, bound);
    if (!isFirst) ingest.configure(settings.ingest);
    await relay.configure(settings.relay);
    return binding;
  },
  setDownstream: (downstream) => ingest.setDownstream(downstream),
  async beginFlush(grouping) {
    await listener.drain();
    countEarlyChunks();
    flush = ingest.flush(steadyNowMs(), grouping);
  },
  continueFlush() {
    const { value, done } = flush.next();
    sendChunk(value, false);
    return !done;
  },
  async stopListening() {
    await listener.close();
    await relay.close();
  },
  announceSeries() {
    const chunk = ingest.flusher.announceSeries();
    if (chunk !== undefined) sendChunk(chunk, false);
    return chunk !== undefined;
  },
  countUnflushed: () => countUnflushed(ingest.aggregator),
  saveGauges: () => saveGauges(ingest.aggregator),
  countMetrics() {
    sendChunk(ingest.flusher.announceMetrics(), true);
    return countMetrics(ingest.aggregator);
  },
  listSeries: () => ingest.aggregator.series.index.list(),
  describeMetrics: (ids, maxSeries) => describeMetrics(ingest.aggregator.series, ingest.sentNames, ids, maxSeries),
  searchSentNames: (text) => ingest.sentNames.search(text),
  recent: () => recorder.recent(),
  setTap: (id, filter) => recorder.setTap(id, filter),
};

async function answer({ id, method, args }: Call): Promise<void> {
  let reply: Reply;
  try {
    reply = { type: "result", id, value: await Reflect.apply(api[method], api, args) };
  } catch (error) {
    // Any other error leaves the state in doubt: it ends the thread, and the main thread starts a new one.
    if (!(error instanceof ListenError)) throw error;
    reply = { type: "cannot_listen", id, message: error.message, stillListening: listener.isOpen };
  }
  port.postMessage(reply);
}

let calls = Promise.resolve();
port.on("message", (call: Call) => {
  calls = calls.then(() => answer(call));
});
