/** Runs one component in this process, recording what it logs, counts, reports and passes on. */
import { onTestFinished } from "vitest";

export function recordingContext(id, extensions = {}) {
  const logs = [];
  const counts = [];
  const collectors = [];
  const gauges = new Map();
  const problems = new Map();
  const batches = [];
  const log = (level) => (message, fields) => logs.push({ level, message, ...fields });
  const counter = (name) => ({ add: (amount, labels) => counts.push({ name, amount, labels }) });
  const context = {
    id,
    logger: {
      debug: log("debug"),
      info: log("info"),
      warn: log("warn"),
      error: log("error"),
      warnLimited: log("warn"),
    },
    metrics: {
      counter,
      beforeCollect: (update) => collectors.push(update),
      gauge: (name, _description, read) => gauges.set(name, read),
      dropped: (points, reason) => counter("otel_statsd_dropped_points").add(points, { reason }),
    },
    health: { report: (name, reason) => problems.set(name, reason), clear: (name) => problems.delete(name) },
    extension: (name) => extensions[name],
    next: { consume: (batch) => void batches.push(batch) },
  };
  /** The sum of a counter's or a gauge's series that have these labels. */
  const metric = (name, wanted = {}) => {
    for (const update of collectors) update();
    const seen = counts.filter((count) => count.name === name);
    gauges.get(name)?.((amount, labels) => seen.push({ amount, labels }));
    return seen
      .filter(({ labels }) => Object.entries(wanted).every(([key, value]) => labels?.[key] === value))
      .reduce((sum, { amount }) => sum + amount, 0);
  };
  const dropped = (reason) => metric("otel_statsd_dropped_points", reason ? { reason } : {});
  return { context, logs, problems, batches, metric, dropped };
}

/** Creates and starts a component, and shuts it down when the test ends unless `stop` already has. */
export async function startComponent(factory, config, { extensions = {}, handover = undefined } = {}) {
  const recorded = recordingContext(factory.type, extensions);
  const component = await factory.create(factory.schema.parse(config), recorded.context);
  let stopped: unknown;
  const stop = (deadlineMs = 5000) => {
    stopped ??= Promise.resolve(component.shutdown?.(AbortSignal.timeout(deadlineMs)));
    return stopped;
  };
  const handOver = () => {
    stopped = Promise.resolve(component.handOver(AbortSignal.timeout(5000)));
    return stopped;
  };
  onTestFinished(async () => void (await stop(500)));
  await component.start?.(handover);
  return { ...recorded, component, stop, handOver };
}
