/** An agent with the inspect extension, and ways to ask it. */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { spawnCommand, startAgent } from "../support/agent.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";

/** Clears a screen, sets a title, and turns the text round. */
export const ESCAPES = "\x1b[2J\x1b]0owned\x07\u009b31m\u202e";
export const UNSAFE = /[^\P{Cc}\n]|\u202e/u;

export async function startInspected({ inspect = {}, ...given } = {}) {
  const inspectPort = await freePort();
  const endpoint = `127.0.0.1:${inspectPort}`;
  const partsOf = (keys, rest) => ({
    exporters: { debug: {} },
    ...rest,
    extensions: { inspect: { endpoint, ...keys } },
  });
  const agent = await startAgent(partsOf(inspect, given));
  const authorized = inspect.token ? { authorization: `Bearer ${inspect.token}` } : {};

  async function open(path, options = { headers: authorized }) {
    const sent = request(`http://${endpoint}${path}`, { agent: false, ...options }).end();
    onTestFinished(() => void sent.destroy());
    const [response] = await once(sent, "response");
    sent.on("error", () => {});
    return response.setEncoding("utf8").on("error", () => {});
  }

  return Object.assign(agent, {
    endpoint,
    url: `http://${endpoint}/`,
    open,
    api: async (route) => JSON.parse(await text(await open(`/api/v1/${route}`))),
    flushed: async () => text(await open("/api/v1/flush")),
    command: (args, options) => spawnCommand([...args, "--endpoint", endpoint], options),
    /** Resolves once the agent says that it is watching. */
    async tap(query = "") {
      const response = await open(`/api/v1/tap?${query}`);
      const messages = [];
      let unfinished = "";
      response.on("data", (chunk) => {
        const lines = (unfinished + chunk).split("\n");
        unfinished = lines.pop();
        messages.push(...lines.map((line) => JSON.parse(line)));
      });
      await waitFor(() => messages.some(({ type }) => type === "watching"), "the tap");
      return { response, messages, lines: () => messages.filter(({ type }) => type === "line") };
    },
    async reload({ inspect: keys = {}, ...rest }, outcome = "Config reloaded") {
      const before = agent.stderr.split(outcome).length;
      agent.writeConfig(partsOf(keys, rest));
      agent.child.kill("SIGHUP");
      await waitFor(() => agent.stderr.split(outcome).length > before, outcome);
    },
    /** A client whose address is known. */
    async client() {
      const socket = createSocket("udp4");
      onTestFinished(() => void socket.close());
      await once(socket.bind(0, "127.0.0.1"), "listening");
      const send = (...lines) => new Promise((done) => socket.send(lines.join("\n"), agent.port, "127.0.0.1", done));
      return { address: `127.0.0.1:${socket.address().port}`, send };
    },
  });
}
