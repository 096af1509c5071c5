// Runs a whole agent inside a program, and changes its config while it runs.
import { createSocket } from "node:dgram";
import { startAgent } from "otel-statsd";

const configFor = (path) => ({
  receivers: { statsd: { endpoint: "127.0.0.1:0" } },
  exporters: { file: { path } },
  service: {
    pipelines: { metrics: { receivers: ["statsd"], exporters: ["file"] } },
    telemetry: { metrics: { level: "none" } },
  },
});

const agent = await startAgent({ config: configFor("first.jsonl") });
const { port } = new URL(agent.addresses()[0]);

const client = createSocket("udp4").unref();
const send = (line) => new Promise((sent) => client.send(line, Number(port), "127.0.0.1", sent));

await send("orders:3|c");
await agent.flush();

await agent.reload(configFor("second.jsonl"));
await send("orders:4|c");
await agent.shutdown();
