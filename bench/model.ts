export type Transport = "udp" | "tcp" | "unixgram" | "unix";

/** The traffic of one run, and the server settings that go with it. */
export interface Workload {
  transport: Transport;
  series: number;
  /** What no two series share. With `neither`, each host has the same 10,000 names. */
  own: "tags" | "name" | "neither";
  /** What changes from one line of a series to the next, besides the value. */
  varies: "nothing" | "order" | "rate" | "time" | "id";
  /** How many addresses the datagrams come from, each with series of its own. 0 leaves the address to the kernel. */
  pods: number;
  /** A message is a datagram, or one write to a stream. */
  linesPerMessage: number;
  messagesPerSecond: number;
  intervalSeconds: number;
  warmUpSeconds: number;
  /** The measured window, in flush intervals. */
  flushes: number;
  /** Lets the window overrun, so that every message is sent even when the server holds the sender back. */
  overtimeSeconds: number;
  socketBufferBytes: number;
  maxSeries: number;
}

/** What a server's output adds up to. Gauges keep only their last value, so their lines cannot be counted. */
export interface Totals {
  counterSum: number;
  timerCount: number;
}

/** Where a server's results arrive. It shares the sender's core, so it leaves all decoding to `totals`. */
export interface Output {
  totals(): Promise<Totals>;
  close(): void;
}

export interface Setting {
  workload: Workload;
  dir: string;
  port: number;
  socket: string;
  /** Extra options for the agent's Node. */
  nodeOptions: string[];
}

export interface Launch {
  command: string[];
  env?: Record<string, string>;
  /** Text that the server logs once it listens. */
  readyText: string;
  output: Output;
  /** Whether to let it shut down in order, which a profile needs. */
  graceful?: boolean;
}

export interface Server {
  label: string;
  /** Where it does less work than the others. */
  caveat?: string;
  extraWarmUpSeconds?: number;
  /** Installs or builds it. */
  install?(): void;
  prepare(setting: Setting): Promise<Launch>;
}

export interface Run {
  workload: Workload;
  readySeconds: number;
  sentPerSecond: number;
  /** The sender fell more than 1% short of its rate. */
  senderShort: boolean;
  senderMaxLagMs: number;
  /** The sender could not size the server's UDP buffer, so the server has whatever it asked for itself. */
  ownBuffer: boolean;
  aggregatedLines: number;
  /** Per aggregated line. */
  cpuNsPerLine: number;
  /** As a share of one core. */
  cpuShare: number;
  /** The share of the window's lines that are missing from the output. */
  loss: number;
  /** The same since the server started, judged by timers. */
  lossSinceStart: number;
  /** The median of the resident memory during the window. */
  usualMiB: number;
  /** The most that was resident since the server started. */
  peakMiB: number;
  /** The peak as it stood halfway through the traffic. */
  halfwayPeakMiB: number;
}
