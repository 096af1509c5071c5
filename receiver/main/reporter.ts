import type { Context } from "../../model/component.ts";
import type { Counter, Labels } from "../../model/component-metrics.ts";
import { type Account, type Accounts, OTHER_LIMITS, REASONS, type Reason, SERIES_LIMITS } from "../accounts.ts";
import { ALERTS } from "../alerts.ts";
import type { Report } from "../messages.ts";
import { PARSE_FAULTS, REPAIRS } from "../worker/parse/reasons.ts";
import { RELAY_DROPS } from "../worker/relay/settings.ts";
import type { Binding, ListenSettings } from "../worker/transport/listen.ts";
import { takeUnclaimed } from "./sockets/activated.ts";

/** How long kernel drops and a reached limit count against the receiver's health. */
const PROBLEM_LINGERS_MS = 60_000;
/** How many metrics each once-only warning names. */
const MAX_NAMED_ONCE = 20;

type Feed = readonly [account: Account, counter: Counter, labels?: Labels];

/** What outlives a reload, so that nothing is counted or said twice. */
export interface ReporterMemory {
  readonly reported: Map<Account, number>;
  readonly warnedOnce: Map<string, Set<string>>;
}

function feedsOf({ metrics }: Context): Feed[] {
  const received = metrics.counter(
    "otelcol_receiver_received_statsd_metrics",
    "Lines, by whether they could be parsed",
  );
  const rejected = metrics.counter("otel_statsd_rejected_lines", "Lines that were not accepted, by reason");
  const repaired = metrics.counter(
    "otel_statsd_repaired_lines",
    "Accepted lines that were mended or had a part skipped, by repair",
  );
  const limited = metrics.counter("otel_statsd_limit_hits", "Times that a limit applied, by its key");
  const notRelayed = metrics.counter(
    "otel_statsd_relay_dropped_lines",
    "Lines that the relay could not send, by reason",
  );
  return [
    ["accepted", received, { parse_success: "true" }],
    ["accepted", metrics.counter("otel_statsd_accepted_lines", "Lines that were aggregated")],
    ["packets", metrics.counter("otel_statsd_received_packets", "Datagrams, and runs of lines read from streams")],
    ["bytes", metrics.counter("otel_statsd_received_bytes", "Bytes of lines")],
    ["kernelDrops", metrics.counter("otel_statsd_kernel_dropped_datagrams", "Datagrams lost to a full socket buffer")],
    ["typeClashes", metrics.counter("otel_statsd_type_clashes", "Metrics whose name another type already had")],
    ...(Object.keys(REASONS) as Reason[]).flatMap((reason): Feed[] => [
      [`rejected.${reason}`, rejected, { reason }],
      [`rejected.${reason}`, received, { parse_success: String(!(reason in PARSE_FAULTS)) }],
    ]),
    ...REPAIRS.map((repair): Feed => [`repaired.${repair}`, repaired, { repair }]),
    ...[...SERIES_LIMITS, ...OTHER_LIMITS].map((limit): Feed => [`limit.${limit}`, limited, { limit }]),
    ["relay.sent", metrics.counter("otel_statsd_relayed_lines", "Lines that the relay sent, once for each server")],
    ...RELAY_DROPS.map((reason): Feed => [`relay.${reason}`, notRelayed, { reason }]),
  ];
}

/** Turns the ingest thread's accounts and reports into the agent's own metrics, logs and health. */
export class Reporter {
  readonly #context: Context;
  readonly #accounts: Accounts;
  readonly #memory: ReporterMemory;
  /** A list, because going through a map makes garbage, and this is gone through several times a second. */
  readonly #fed: { readonly account: Account; readonly feeds: readonly Feed[] }[];
  readonly #problemSeenMs = new Map<string, number>();
  #lastFlushSeconds = 0;

  constructor(context: Context, accounts: Accounts, memory: ReporterMemory) {
    this.#context = context;
    this.#accounts = accounts;
    this.#memory = memory;
    const feeds = feedsOf(context);
    for (const [account, counter, labels] of feeds) if (!account.includes(".")) counter.add(0, labels);
    this.#fed = Array.from(new Set(feeds.map(([account]) => account)), (account) => ({
      account,
      feeds: feeds.filter((feed) => feed[0] === account),
    }));
    context.metrics.beforeCollect(() => this.update());
    const level = (name: string, description: string, read: () => number): void =>
      context.metrics.gauge(name, description, (observe) => observe(read()));
    level("otel_statsd_series", "Series alive", () => accounts.get("series"));
    level("otel_statsd_cache_bytes", "The size of the cache of known lines", () => accounts.get("cacheBytes"));
    level("otel_statsd_connections", "Open stream connections", () => accounts.get("connections"));
    level("otel_statsd_socket_buffer_bytes", "The receive buffer that the kernel granted", () =>
      accounts.get("socketBufferBytes"),
    );
    level("otel_statsd_flush_duration_seconds", "How long the last flush took", () => this.#lastFlushSeconds);
  }

  /** Adds what the accounts have gained to the counters. */
  update(): void {
    for (let i = 0; i < this.#fed.length; i++) {
      const { account, feeds } = this.#fed[i];
      const total = this.#accounts.get(account);
      const gain = total - (this.#memory.reported.get(account) ?? 0);
      if (gain === 0) continue;
      this.#memory.reported.set(account, total);
      for (const [, counter, labels] of feeds) counter.add(gain, labels);
      this.#judge(account, gain);
    }
    for (const [problem, seenMs] of this.#problemSeenMs) {
      if (performance.now() - seenMs < PROBLEM_LINGERS_MS) continue;
      this.#problemSeenMs.delete(problem);
      this.#context.health.clear(problem);
    }
  }

  listening(binding: Binding, settings: ListenSettings): void {
    const { addresses, reader, fallbackReason, bufferBytes, isActivated, maxConnections = Infinity } = binding;
    const { logger } = this.#context;
    const inherited = isActivated ? { inherited: true, earlier_kernel_drops: this.#accounts.get("socketDrops") } : {};
    logger.info("Listening for StatsD", { addresses: addresses.join(" "), reader, ...inherited });
    for (const address of takeUnclaimed()) {
      logger.warn("Nobody reads an inherited socket, because no receiver has its transport and endpoint", { address });
    }
    if (maxConnections < settings.maxConnections) {
      logger.warn("The limit on open files allows fewer connections than max_connections", { allowed: maxConnections });
    }
    if (fallbackReason !== undefined) {
      logger.warn("Reading with node:dgram, which takes several times the CPU of the native reader", {
        reason: fallbackReason,
      });
    }
    if (bufferBytes !== undefined && bufferBytes < settings.bufferBytes && settings.transport !== "unixgram") {
      const sysctl = process.platform === "linux" ? "net.core.rmem_max" : "kern.ipc.maxsockbuf";
      const fix = `sysctl -w ${sysctl}=${settings.bufferBytes}`;
      logger.warn("The kernel capped the socket buffer, so bursts may be lost", { granted_bytes: bufferBytes, fix });
    }
  }

  log(report: Extract<Report, { type: "rejected" | "alert" | "bound_again" }>): void {
    const { logger } = this.#context;
    if (report.type === "bound_again") {
      logger.warn("The socket's file was gone, and has been made again", { address: report.binding.addresses[0] });
      this.#context.health.clear("socket_missing");
      return;
    }
    if (report.type === "rejected") {
      const { reason, seen } = report;
      const fields = { reason, sender: seen.sender, line: seen.line, total: this.#accounts.get(`rejected.${reason}`) };
      logger.warnLimited(`Rejected a line: ${REASONS[reason]}`, fields);
      return;
    }
    const { message, field = "metric", once, isUnhealthy } = ALERTS[report.alert];
    if (isUnhealthy) this.#problem(report.alert, `${message} (${report.subject})`);
    if (!once) logger.warnLimited(message, { [field]: report.subject, ...(report.tag && { tag: report.tag }) });
    else if (this.#isFirst(report.alert, report.subject)) logger.warn(message, { [field]: report.subject });
  }

  flushed(elapsedMs: number): void {
    this.#lastFlushSeconds = elapsedMs / 1000;
  }

  lateFlush(lateMs: number): void {
    const reason = "a flush is late: the pipeline is slower than aggregation_interval, or the host is short of CPU";
    this.#context.logger.warnLimited("A flush is late; its lines go out with the next", {
      late_ms: Math.round(lateMs),
    });
    this.#problem("late_flush", reason);
  }

  crashed(error: Error, lostLines: number): void {
    const { metrics, logger } = this.#context;
    metrics.counter("otel_statsd_worker_restarts", "Crashes of the ingest thread").add(1);
    metrics.counter("otel_statsd_lost_lines", "Accepted lines that a crash of the ingest thread took").add(lostLines);
    logger.error("The ingest thread crashed and is being restarted", { error: error.message, lost_lines: lostLines });
    this.#problem("worker", `the ingest thread crashed: ${error.message}`);
  }

  #judge(account: Account, gain: number): void {
    const limit = SERIES_LIMITS.find((name) => account === `limit.${name}`);
    if (limit !== undefined) this.#problem("series_limit", `the series limit ${limit} is reached`);
    const reason = RELAY_DROPS.find((name) => account === `relay.${name}`);
    if (reason !== undefined) this.#context.logger.warnLimited("The relay dropped lines", { reason, lines: gain });
    if (account !== "kernelDrops") return;
    const advice = "raise socket_buffer_size and net.core.rmem_max, or give the agent more CPU";
    this.#context.logger.warnLimited(`The kernel dropped datagrams; ${advice}`, { datagrams: gain });
    this.#problem("kernel_drops", "the kernel dropped datagrams because the socket buffer was full");
  }

  #problem(name: string, reason: string): void {
    this.#problemSeenMs.set(name, performance.now());
    this.#context.health.report(name, reason);
  }

  #isFirst(alert: string, subject: string): boolean {
    const named = this.#memory.warnedOnce.get(alert) ?? new Set();
    if (named.has(subject) || named.size >= MAX_NAMED_ONCE) return false;
    this.#memory.warnedOnce.set(alert, named.add(subject));
    return true;
  }
}
