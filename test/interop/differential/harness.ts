/**
 * Runs cases through the real Collector and through otel-statsd, with one config and one input.
 *
 * A case has a `name`, receiver keys (`statsd`), `processors`, and `lines` for one interval or `rounds` for several.
 * Each case is a pipeline of its own, so that one process runs many side by side.
 *
 * Nothing rests on timing. Marker counters go before and after a round, and a second pipeline writes them to a file.
 * They show when the round has been flushed, and that no flush fell inside it; if one did, the run starts again with
 * a longer interval.
 */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { stringify } from "yaml";
import { spawnCommand, tempDir } from "../../support/agent.ts";
import { freePort } from "../../support/net.ts";
import { readOtlpFile } from "../../support/otlp.ts";
import { waitFor } from "../../support/wait.ts";
import { startCollector } from "../peers/collector.ts";
import { openSenders } from "./senders.ts";

/** Every marker's name has this, and no processor in a case may take it out. */
const MARKER = "zzmarker";
const LAST_MARKER = new RegExp(`${MARKER}.done`);
const MARKERS_ONLY = { filter: { metrics: { include: { match_type: "regexp", metric_names: [MARKER] } } } };
/** Each of our receivers is a thread, and a small machine takes long to start many. */
const RECEIVERS_PER_RUN = 12;

/** For a test that calls `expectAgreement`: runs are repeated with longer intervals on a busy machine. */
export const PATIENT = { timeout: 400_000 };

class SplitRound extends Error {}

async function startOurs(config) {
  const file = join(tempDir(), "config.yaml");
  writeFileSync(file, stringify(config));
  const agent = spawnCommand(["--config", file]);
  const settled = () => agent.stderr.includes("Everything is ready") || agent.child.exitCode !== null;
  await waitFor(settled, "the agent's receivers", 120_000);
  await agent.ready();
  return agent;
}

async function endpointFor(transport, dir, id) {
  if (transport === "unixgram") return join(dir, `${id}.sock`);
  return `${transport?.endsWith("6") ? "[::1]" : "127.0.0.1"}:${await freePort()}`;
}

/** Cases with the same receiver keys and the same input share a receiver: a feed. */
function feedsOf(cases) {
  const feeds = new Map();
  for (const item of cases) {
    const { name, statsd = {}, rounds = [item.lines] } = item;
    const key = JSON.stringify([statsd, rounds]);
    if (!feeds.has(key)) feeds.set(key, { name, statsd, rounds, cases: [] });
    feeds.get(key).cases.push(item);
  }
  return [...feeds.values()];
}

const isTcp = ({ statsd }) => statsd.transport?.startsWith("tcp");

function inRuns(feeds) {
  const runs = Math.ceil(feeds.length / RECEIVERS_PER_RUN);
  return Array.from({ length: runs }, (_, run) => feeds.filter((_, i) => i % runs === run));
}

/** The config, where to send each feed, and for each case a slot that says where to read. */
async function configure(feeds, output, intervalMs) {
  const dir = tempDir();
  const [receivers, processors, exporters, pipelines] = [{}, {}, {}, {}];
  const addPipeline = (id, receiver, steps, type, exporter) => {
    const own = Object.entries(steps).map(([step, config]) => [`${step}/${id}`, config]);
    Object.assign(processors, Object.fromEntries(own));
    exporters[`${type}/${id}`] = exporter;
    const ids = { receivers: [receiver], processors: own.map(([name]) => name), exporters: [`${type}/${id}`] };
    pipelines[`metrics/${id}`] = ids;
  };
  const inputs = [];
  const slots = [];
  for (const [n, feed] of feeds.entries()) {
    const endpoint = await endpointFor(feed.statsd.transport, dir, n);
    const markerFile = join(dir, `markers${n}.json`);
    const receiver = `statsd/${n}`;
    receivers[receiver] = { endpoint, aggregation_interval: `${intervalMs}ms`, ...feed.statsd };
    addPipeline(`markers${n}`, receiver, MARKERS_ONLY, "file", { path: markerFile, flush_interval: "50ms" });
    inputs.push({ ...feed, endpoint, markerFile });
    for (const item of feed.cases) {
      const slot = { id: `case${slots.length}`, item, dir, input: n };
      const exporter = { ...(await output.configure(slot)), ...item.exporter };
      addPipeline(slot.id, receiver, item.processors ?? {}, output.type, exporter);
      slots.push(slot);
    }
  }
  const service = { pipelines, telemetry: { metrics: { level: "none" } } };
  // The copy shares no objects, which YAML would write as aliases.
  return { config: JSON.parse(JSON.stringify({ receivers, processors, exporters, service })), inputs, slots };
}

/** Plays a feed, and returns the bounds of each round's interval. */
async function play({ name: title, statsd, rounds, endpoint, markerFile }) {
  const senders = openSenders(statsd.transport ?? "udp", endpoint);
  const mark = (name) => senders.send([`${MARKER}.${name}:1|c`]);
  const flushed = (name) =>
    waitFor(
      () => readOtlpFile(markerFile).find((point) => point.name === `${MARKER}.${name}`),
      `the marker ${name} of "${title}"`,
      60_000,
    );
  try {
    // Once this one is out, an interval has only just begun.
    await mark("sync");
    await flushed("sync");
    const intervals = [];
    for (const [round, lines] of rounds.entries()) {
      await mark(`first${round}`);
      await senders.send(lines);
      await mark(`last${round}`);
      const [first, last] = [await flushed(`first${round}`), await flushed(`last${round}`)];
      if (first.timeNs !== last.timeNs) throw new SplitRound(`A flush fell inside a round of "${title}"`);
      intervals.push({ startNs: last.startTimeNs, endNs: last.timeNs });
    }
    // A later flush shows that the last round has passed the case's own pipeline too.
    await mark("done");
    await flushed("done");
    return intervals;
  } finally {
    senders.close();
  }
}

async function runSide(start, feeds, output, intervalMs, attemptsLeft = 5) {
  const { config, inputs, slots } = await configure(feeds, output, intervalMs);
  const server = await start(config);
  const played = await Promise.allSettled(inputs.map(play));
  const failure = played.find(({ status }) => status === "rejected")?.reason;
  if (failure) {
    await server.stop("SIGKILL");
    if (failure instanceof SplitRound && attemptsLeft > 1) {
      return runSide(start, feeds, output, intervalMs * 2, attemptsLeft - 1);
    }
    throw new Error(`${failure.message}\n${server.stderr}`, { cause: failure });
  }
  const read = (slot) => output.read(slot, played[slot.input].value);
  // Stopping makes `batch` and the file give up what they hold. A Collector with several TCP receivers never stops,
  // so there the last marker has to show in each case's own output.
  if (feeds.some(isTcp)) {
    for (const slot of slots) await waitFor(async () => (await read(slot)).some((line) => LAST_MARKER.test(line)));
  } else if (!output.readsWhileRunning) await server.stop();
  const results = await Promise.all(slots.map(read));
  await server.stop("SIGKILL");
  return results.map((lines) => lines.filter((line) => !line.includes(MARKER)).sort());
}

/** The lines of `a` that `b` lacks, repeats included. */
function without(a, b) {
  const spare = new Map();
  for (const line of b) spare.set(line, (spare.get(line) ?? 0) + 1);
  return a.filter((line) => spare.set(line, (spare.get(line) ?? 0) - 1).get(line) < 0);
}

/**
 * Both must give the same set of lines, `count` or `atLeast` of them where a case says so. A case with `collector` and `ours`
 * is a known difference: those are exactly the lines that only one side gives, besides any that match `ignoring`.
 */
export async function expectAgreement(cases, output, intervalMs = 500) {
  const feeds = feedsOf(cases);
  for (const some of [feeds.filter(isTcp), feeds.filter((feed) => !isTcp(feed))].flatMap(inRuns)) {
    const [collector, ours] = await Promise.all(
      [startCollector, startOurs].map((start) => runSide(start, some, output, intervalMs)),
    );
    for (const [i, item] of some.flatMap((feed) => feed.cases).entries()) compare(item, collector[i], ours[i]);
  }
}

function compare(item, collector, ours) {
  const extra = (a, b) =>
    without(a, b)
      .filter((line) => !item.ignoring?.test(line))
      .slice(0, 30);
  const only = { collector: extra(collector, ours), ours: extra(ours, collector) };
  const known = { collector: item.collector?.toSorted() ?? [], ours: item.ours?.toSorted() ?? [] };
  expect.soft(only, item.name).toEqual(known);
  if (item.count !== undefined) expect.soft(ours.length, item.name).toBe(item.count);
  else expect.soft(Math.max(collector.length, ours.length), item.name).toBeGreaterThanOrEqual(item.atLeast ?? 1);
}
