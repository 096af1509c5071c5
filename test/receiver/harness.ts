/** Ingest without its thread and sockets: packets in, points and accounts out. */
import { toHrTime } from "../../model/time.ts";
import { Accounts, REASONS } from "../../receiver/accounts.ts";
import { receiverSchema } from "../../receiver/main/config/schema.ts";
import { settingsOf } from "../../receiver/main/config/settings.ts";
import { downstreamOf } from "../../receiver/main/downstream.ts";
import { BatchBuilder } from "../../receiver/main/emit/batch-builder.ts";
import { Directory } from "../../receiver/main/emit/directory.ts";
import { loadRules } from "../../receiver/main/rules/load.ts";
import { Ingest } from "../../receiver/worker/ingest/ingest.ts";
import { LineRecorder } from "../../receiver/worker/ingest/line-recorder.ts";
import { pointsOf, SCOPE } from "../support/batches.ts";

export const senderAt = (ip) => ({ ip: () => ip, address: () => `${ip}:5000` });

export function ingestSettings(config) {
  const parsed = receiverSchema.parse(config);
  return settingsOf(parsed, loadRules(parsed).ruleSet).ingest;
}

/** `timer_histogram_mapping` with one observer for all three types. */
export function observer(observer_type, options = {}) {
  const types = ["timer", "histogram", "distribution"];
  return { timer_histogram_mapping: types.map((statsd_type) => ({ statsd_type, observer_type, ...options })) };
}

/** `overrides` are settings that no config can give, such as a cache of no size. */
export function createIngest(config = {}, overrides = {}) {
  const accounts = new Accounts();
  const reports = [];
  const directory = new Directory();
  const builder = new BatchBuilder(directory);
  let nowMs = Date.now();
  const add = (chunk) => builder.add(chunk, toHrTime(nowMs - 60_000), toHrTime(nowMs));
  const harness = {
    accounts,
    directory,
    /** While false, the pipeline takes no samples ahead of the flush. */
    hasRoom: true,
    earlyChunks: 0,
    recorder: new LineRecorder(accounts, (report) => reports.push(report)),
    ingest: undefined,
    /** Has the pipelines delete these `AttributeKeys`, from every type or from the listed ones. */
    deleting(keys, types = undefined) {
      const deletedAttributes = (type) => (types === undefined || types.includes(type) ? keys : { keys: [] });
      harness.ingest.setDownstream(downstreamOf({ deletedAttributes }));
      return harness;
    },
    /** Each argument is one datagram. */
    send: (...packets) => harness.sendFrom("127.0.0.1", ...packets),
    sendFrom(ip, ...packets) {
      harness.ingest.aggregator.nowMs = nowMs;
      for (const packet of packets) {
        harness.ingest.take(0, Buffer.from(packet).copy(harness.ingest.input), senderAt(ip), true);
      }
      return harness;
    },
    /** Moves the clock on, flushes, and gives the points. `betweenChunks` runs where the reader would. */
    flush(afterMs = 60_000, betweenChunks = () => {}) {
      nowMs += afterMs;
      const chunks = harness.ingest.flush(nowMs);
      for (let more = true; more; ) {
        const { value, done } = chunks.next();
        add(value);
        more = !done;
        if (more) betweenChunks();
      }
      return pointsOf(builder.take(SCOPE, false));
    },
    /** The reasons with a count above 0. */
    rejected: () =>
      Object.fromEntries(
        Object.keys(REASONS)
          .map((reason) => [reason, accounts.get(`rejected.${reason}`)])
          .filter(([, count]) => count > 0),
      ),
    alerts: () => reports.filter(({ type }) => type === "alert").map(({ alert, subject }) => `${alert} ${subject}`),
  };
  harness.ingest = new Ingest({ ...ingestSettings(config), ...overrides }, accounts, harness.recorder, (take) => {
    if (harness.hasRoom) add(take());
    harness.earlyChunks += Number(harness.hasRoom);
    return harness.hasRoom;
  });
  return harness;
}

/** A point with a number as `name{key=value,...} number`. */
export function show({ name, attributes, value }) {
  const tags = Object.entries(attributes).map(([key, text]) => `${key}=${text}`);
  return `${name}${tags.length > 0 ? `{${tags.join(",")}}` : ""} ${value}`;
}

/** What the lines give within one interval, sorted. */
export function shown(lines, config = {}) {
  return createIngest(config)
    .send(...lines)
    .flush()
    .map(show)
    .sort();
}
