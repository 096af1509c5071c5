/** Traffic that would take far more memory than the budget has. It goes over TCP, so that every line arrives. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";

export interface Flood {
  title: string;
  lines: number;
  /** Counters add 1, and are named as `isCounter` expects. */
  line(index: number): string;
  statsd?: object;
  processors?: Record<string, object>;
  /** Opens this many more connections, each of which sends 60 KiB without ending the line. */
  stalledClients?: number;
  /** The budget comes from this limit on V8's heap, in MiB, and not from `memory_limiter`. */
  heapLimit?: number;
}

const COUNTER = "shop.svc0.requests_get:1|c";
const LONG_TEXT = "x".repeat(4096);
const LINES_PER_WRITE = 200;

const withId = (index: number): string => `${COUNTER}|#env:prod,route:r${index % 12},request_id:${idOf(index)}`;
const withLongTag = (index: number): string => `${COUNTER}|#query:${index}${LONG_TEXT}`;
const counterAnd = (line: string, index: number): string => (index % 100 === 0 ? `${line}\n${COUNTER}` : line);
const observedAs = (observer_type: string): object => ({
  timer_histogram_mapping: [{ statsd_type: "timer", observer_type }],
});

function idOf(index: number): string {
  return `${(Math.imul(index, 0x9e3779b1) >>> 0).toString(16).padStart(8, "0")}-4c1d-4e0a-9b7e-2f6d1c8a5b30`;
}

export const FLOODS = {
  "deleted-ids": {
    title: "500,000 request ids, deleted by `attributes`",
    lines: 500_000,
    line: withId,
    processors: { attributes: { actions: [{ key: "request_id", action: "delete" }] } },
  },
  ids: { title: "900,000 request ids", lines: 900_000, line: withId },
  "timer-ids": {
    title: "400,000 request ids on a timer",
    lines: 800_000,
    line: (index) => counterAnd(`shop.svc0.latency_db:${index % 997}|ms|#request_id:${idOf(index >> 1)}`, index),
    statsd: observedAs("histogram"),
  },
  names: { title: "500,000 names", lines: 500_000, line: (index) => `shop.svc${index}.requests_get:1|c` },
  "long-tags": { title: "100,000 tag values of 4 KiB", lines: 100_000, line: withLongTag },
  sets: {
    title: "2,000 sets of 6,800 members",
    lines: 2000 * 6800,
    line: (index) => counterAnd(`users${index % 2000}:${Math.floor(index / 2000)}|s`, index),
  },
  summaries: {
    title: "2,000 summaries of 6,800 samples",
    lines: 2000 * 6800,
    line: (index) => counterAnd(`shop.svc${index % 2000}.latency_db:${index % 997}|ms`, index),
    statsd: observedAs("summary"),
  },
  clients: { title: "4,000 TCP clients with half a line each", lines: 1000, line: withId, stalledClients: 4000 },
  "heap-limit": {
    title: "100,000 tag values of 4 KiB, with `--max-old-space-size=256`",
    lines: 100_000,
    line: withLongTag,
    heapLimit: 256,
  },
} satisfies Record<string, Flood>;

export type FloodName = keyof typeof FLOODS;

async function open(port: number): Promise<Socket> {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  return socket;
}

/** The agent may close them at any time. */
export async function openStalledClients(port: number, count: number): Promise<Socket[]> {
  const start = Buffer.from(`stalled:1|c|#text:${"x".repeat(60 * 1024)}`);
  const sockets: Socket[] = [];
  while (sockets.length < count) {
    const socket = await open(port);
    socket.on("error", () => {}).write(start);
    sockets.push(socket);
  }
  return sockets;
}

/** Resolves, with the counters' total, once the agent has read every line. */
export async function sendFlood(port: number, { lines, line }: Flood): Promise<number> {
  const socket = await open(port);
  let total = 0;
  for (let from = 0; from < lines; from += LINES_PER_WRITE) {
    let text = "";
    for (let index = from; index < Math.min(from + LINES_PER_WRITE, lines); index++) {
      const next = line(index);
      if (next.includes(":1|c")) total++;
      text += `${next}\n`;
    }
    if (!socket.write(text)) await once(socket, "drain");
  }
  await once(socket.end().resume(), "close");
  return total;
}
