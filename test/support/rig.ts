/** An agent in this process, built from small components that a test drives and watches. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import * as z from "zod";
import { startAgent } from "../../api/agent.ts";
import { tempDir } from "./agent.ts";
import { batchOf, counter, point, pointsOf } from "./batches.ts";

const schema = z.strictObject({
  version: z.int().default(0),
  failIn: z.enum(["create", "start"]).optional(),
  uses: z.string().optional(),
  transport: z.string().optional(),
  /** A processor that keeps its batches until it flushes or stops. */
  holds: z.boolean().optional(),
});

/** A batch of one counter point. */
export const numbered = (value, extra = {}) => ({ ...batchOf([counter("n", [point(value)])]), ...extra });

/** One pipeline through the components, each of type `t`, unless `service` says otherwise. */
function rigConfig({ receivers = { t: {} }, processors = {}, exporters = { t: {} }, extensions = {}, ...service }) {
  const [r, p, e] = [receivers, processors, exporters].map(Object.keys);
  const pipelines = { metrics: { receivers: r, processors: p, exporters: e } };
  return {
    receivers,
    processors,
    exporters,
    extensions,
    service: { extensions: Object.keys(extensions), pipelines, ...service },
  };
}

/**
 * `events` lists lifecycle calls, `got` each exporter's values, and `contexts` the latest context by "kind id".
 * `overrides["kind id"]` replaces members of components made from then on, and `before` is awaited ahead of each event.
 */
export function makeRig() {
  const logFile = join(tempDir(), "log");
  const rig = { events: [], got: {}, contexts: {}, overrides: {}, before: async (_event) => {} };
  const create = (kind) => (config, context) => {
    const name = `${kind} ${context.id}`;
    if (config.failIn === "create") throw new Error("cannot be made");
    if (config.uses) context.extension(config.uses);
    rig.contexts[name] = context;
    const held = [];
    let running = false;
    const passOn = async () => {
      for (const batch of held.splice(0)) await context.next.consume(batch);
    };
    const note = async (verb, detail = "") => {
      const event = `${verb} ${name} v${config.version}${detail}`;
      await rig.before(event);
      rig.events.push(event);
    };
    const stop = async (verb) => {
      await note(verb);
      await passOn();
      running = false;
      return `v${config.version}`;
    };
    return {
      async start(handover) {
        if (config.failIn === "start") throw new Error("cannot start");
        await note("start", handover ? ` from ${handover}` : "");
        running = true;
      },
      consume(batch) {
        if (!running) throw new Error(`${name} got a batch while it was not running`);
        if (kind === "processor") return config.holds ? void held.push(batch) : context.next.consume(batch);
        rig.got[context.id] ??= [];
        return void rig.got[context.id].push(...pointsOf(batch).map(({ value }) => value));
      },
      flush: passOn,
      handOver: () => stop("handOver"),
      shutdown: () => stop("shutdown"),
      ...rig.overrides[name],
    };
  };
  const plugins = ["receiver", "processor", "exporter", "extension"].map((kind) => ({
    kind,
    type: "t",
    schema,
    create: create(kind),
  }));
  const config = ({ metrics = { level: "none" }, logs = {}, resource = undefined, ...parts } = {}) =>
    rigConfig({
      ...parts,
      telemetry: { metrics, resource, logs: { encoding: "json", output_paths: [logFile], ...logs } },
    });
  return Object.assign(rig, {
    plugins,
    config,
    send: (batch, id = "t") =>
      rig.contexts[`receiver ${id}`].next.consume(typeof batch === "number" ? numbered(batch) : batch),
    logs: () =>
      readFileSync(logFile, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    async start(parts = {}, options = {}) {
      const agent = await startAgent({ config: config(parts), plugins, ...options });
      onTestFinished(() => agent.shutdown());
      return agent;
    },
  });
}

/** The samples of a Prometheus text page, by `name{labels}`. */
export async function scrapeSamples(port) {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  const lines = text.split("\n").filter((line) => line !== "" && !line.startsWith("#"));
  return Object.fromEntries(
    lines.map((line) => [line.slice(0, line.lastIndexOf(" ")), Number(line.split(" ").at(-1))]),
  );
}
