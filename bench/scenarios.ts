import type { Workload } from "./model.ts";
import type { ServerName } from "./servers/index.ts";

export interface Scenario {
  title: string;
  workload: Workload;
  rounds: number;
  servers: ServerName[];
  /** Servers that no target needs. They run one round, unless `--rounds` is given. */
  extras?: ServerName[];
  /** Searches for the highest rate, starting from the workload's. */
  search?: boolean;
}

function scenario(title: string, workload: Partial<Workload>, rest: Partial<Scenario> = {}): Scenario {
  const usual: Workload = {
    transport: "udp",
    series: 10_000,
    own: "neither",
    varies: "nothing",
    pods: 0,
    linesPerMessage: 1,
    messagesPerSecond: 100_000,
    intervalSeconds: 2,
    warmUpSeconds: 3,
    flushes: 3,
    overtimeSeconds: 0,
    socketBufferBytes: 4 * 1024 * 1024,
    maxSeries: 2_000_000,
  };
  return { title, workload: { ...usual, ...workload }, rounds: 1, servers: ["agent", "collector"], ...rest };
}

const PACKED = { linesPerMessage: 20, messagesPerSecond: 25_000 };
const SILENT = { messagesPerSecond: 0, intervalSeconds: 10 };
/** With an interval of `series / 50,000` seconds, every series gets one line a flush at either size. */
const WIDE = { linesPerMessage: 5, messagesPerSecond: 10_000 };
const EVER_NEW = { series: 2_000_000, linesPerMessage: 20, messagesPerSecond: 1000 };
/** The warm-up outlasts V8's compiling and its first compactions, which are a cost of starting. */
const TYPICAL = { series: 5000, linesPerMessage: 8, messagesPerSecond: 5000, warmUpSeconds: 20, flushes: 5 };

const EVERY_SERVER: Partial<Scenario> = {
  rounds: 3,
  servers: ["agent", "collector", "netdata"],
  extras: ["agent-node", "statsd_exporter", "etsy"],
};
const EVERY_EXPORTER: Partial<Scenario> = { servers: ["agent", "agent-prometheus", "agent-emf", "collector"] };

export const SCENARIOS = {
  single: scenario("1 line a datagram, 100k datagrams/s", {}, EVERY_SERVER),
  packed: scenario("20 lines a datagram, 25k datagrams/s", PACKED, EVERY_SERVER),
  plain: scenario("5,000 series, 8 lines a datagram, 40k lines/s", TYPICAL, { rounds: 3 }),
  "tag-order": scenario("Seven tags in a random order, 40k lines/s", { ...TYPICAL, varies: "order" }, { rounds: 3 }),
  rates: scenario("A different sample rate on each line, 40k lines/s", { ...TYPICAL, varies: "rate" }, { rounds: 3 }),
  timestamps: scenario("Gauges with a timestamp, 40k lines/s", { ...TYPICAL, varies: "time" }, { rounds: 3 }),
  ids: scenario(
    "A unique id tag that is deleted, 40k lines/s",
    { ...TYPICAL, varies: "id" },
    { rounds: 3, servers: ["agent-deleting", "agent-dropping", "collector-deleting"] },
  ),
  pods: scenario(
    "250 pods, with and without k8sattributes, 40k lines/s",
    { ...TYPICAL, pods: 250 },
    { rounds: 3, servers: ["agent", "agent-kubernetes"] },
  ),
  "max-rate": scenario("Highest rate with under 0.01% loss, 1 line a datagram", { flushes: 2 }, { search: true }),
  // The warm-up is long enough to reach every series once.
  slow: scenario("1,000 datagrams/s", { messagesPerSecond: 1000, warmUpSeconds: 11, flushes: 5 }),
  // V8 compacts each thread's heap in the first 15 s, which is a cost of starting and not of idling.
  idle: scenario("Idle", { ...SILENT, warmUpSeconds: 20, flushes: 2 }, { servers: ["agent"] }),
  start: scenario("Time to ready", { ...SILENT, warmUpSeconds: 0, flushes: 0 }, { rounds: 5 }),
  "series-100k": scenario(
    "100k series, 50k lines/s",
    { ...WIDE, series: 100_000, warmUpSeconds: 5 },
    { ...EVERY_EXPORTER, rounds: 3 },
  ),
  // The warm-up reaches every series twice, so that all have their routes.
  "series-1m": scenario(
    "1M series, 50k lines/s",
    { ...WIDE, series: 1_000_000, intervalSeconds: 20, warmUpSeconds: 45, flushes: 2 },
    EVERY_EXPORTER,
  ),
  "own-tags": scenario(
    "100k series, each with tags of its own, 50k lines/s",
    { ...WIDE, series: 100_000, own: "tags", warmUpSeconds: 5 },
    EVERY_EXPORTER,
  ),
  "new-series": scenario("Every line a new series, 20k lines/s", EVER_NEW, { rounds: 5 }),
  "new-tags": scenario("Every line a new tag value, 20k lines/s", { ...EVER_NEW, own: "tags" }, { rounds: 5 }),
  "new-names": scenario("Every line a new name, 20k lines/s", { ...EVER_NEW, own: "name" }, { rounds: 5 }),
  mapping: scenario("1,000 mapping rules, 20 lines a datagram, 25k datagrams/s", PACKED, {
    rounds: 5,
    servers: ["agent-unmapped", "agent-mapped"],
  }),
  // A difference of 2% needs long windows and many rounds to show through the noise.
  inspect: scenario(
    "The inspect extension with nobody watching, 20 lines a datagram, 25k datagrams/s",
    { ...PACKED, flushes: 5 },
    {
      rounds: 5,
      servers: ["agent", "agent-inspect"],
    },
  ),
  "small-buffer": scenario(
    "Socket buffer of 208 KiB, 100k datagrams/s",
    { socketBufferBytes: 208 * 1024 },
    { rounds: 3 },
  ),
  tcp: scenario("TCP, 20 lines a write, 25k writes/s", { ...PACKED, transport: "tcp" }),
  unixgram: scenario("Unix datagrams, 20 lines each, 25k datagrams/s", { ...PACKED, transport: "unixgram" }),
  unix: scenario(
    "Unix stream, 20 lines a frame, 25k frames/s",
    { ...PACKED, transport: "unix" },
    { servers: ["agent"] },
  ),
  // Over TCP, so that each line arrives and any shortfall in the total is the limit's doing.
  overflow: scenario(
    "5 million distinct series at max_series 100,000",
    {
      transport: "tcp",
      series: 5_000_000,
      maxSeries: 100_000,
      linesPerMessage: 20,
      messagesPerSecond: 6250,
      intervalSeconds: 10,
      warmUpSeconds: 0,
      flushes: 4,
      overtimeSeconds: 300,
    },
    { servers: ["agent"] },
  ),
} satisfies Record<string, Scenario>;

export type ScenarioName = keyof typeof SCENARIOS;

export const HEADLINE: ScenarioName[] = ["single", "packed"];
