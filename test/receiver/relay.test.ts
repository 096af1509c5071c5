import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { relaySettings } from "../../receiver/main/config/relay.ts";
import { receiverSchema } from "../../receiver/main/config/schema.ts";
import { chooseServer, hashName, hashServer } from "../../receiver/worker/relay/placement.ts";
import { Relay } from "../../receiver/worker/relay/relay.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { createIngest, senderAt, show, shown } from "./harness.ts";
import { connectTo, startWithFile, write } from "./running.ts";

async function udpServer() {
  const socket = createSocket({ type: "udp4", recvBufferSize: 2 ** 22 }).bind(0, "127.0.0.1");
  onTestFinished(() => void socket.close());
  await once(socket, "listening");
  const datagrams = [];
  socket.on("message", (datagram) => datagrams.push(String(datagram)));
  const lines = () => datagrams.flatMap((datagram) => datagram.split("\n").slice(0, -1));
  return { endpoint: `127.0.0.1:${socket.address().port}`, datagrams, lines };
}

async function tcpServer(port, onSocket) {
  const server = createServer((socket) => {
    onTestFinished(() => void socket.destroy());
    onSocket(socket.on("error", () => {}));
  }).listen(port, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
}

function createRelay(targets) {
  const statsd = createIngest();
  const settings = relaySettings(receiverSchema.parse({ relay: targets }));
  const relay = new Relay(settings, statsd.ingest, statsd.accounts, (alert, subject) =>
    statsd.recorder.alert(alert, subject),
  );
  const send = (...packets) => {
    for (const packet of packets) relay.take(0, Buffer.from(packet).copy(relay.input), senderAt("127.0.0.1"), true);
  };
  const count = (outcome) => statsd.accounts.get(`relay.${outcome}`);
  return { statsd, send, count, close: () => relay.close() };
}

test("a copy has every line as it came, packed into full datagrams, and the lines count here too", async () => {
  const server = await udpServer();
  const { statsd, send, count, close } = createRelay([{ endpoint: server.endpoint, max_packet_size: 64 }]);
  const odd = ["not a metric", "_e{1,1}:a|b", `long:1|c|#k:${"v".repeat(100)}`];
  send(...new Array(20).fill("hit:1|c"), `\n${odd.join("\n \n")}\n`);
  await close();
  await waitFor(() => server.lines().length === 23);
  // A line of 7 bytes and its newline fit 8 times.
  expect(server.datagrams).toEqual([
    "hit:1|c\n".repeat(8),
    "hit:1|c\n".repeat(8),
    `${"hit:1|c\n".repeat(4)}${odd[0]}\n${odd[1]}\n`,
    `${odd[2]}\n`,
  ]);
  expect(count("sent")).toBe(23);
  expect(statsd.flush().map(show)).toContain("hit 20");
});

test("moving takes exactly the chosen types, and leaves the other lines' points as they would be", async () => {
  const servers = [await udpServer(), await udpServer()];
  const { statsd, send, count, close } = createRelay([
    { endpoints: servers.map(({ endpoint }) => endpoint), types: ["set", "timer"], mode: "move" },
  ]);
  const line = fc.record({
    name: fc.nat(30),
    nameTags: fc.constantFrom("", ",a=1,b=2", ",b=2,a=1", ";a=1", "[a=1]"),
    value: fc.nat(9),
    type: fc.constantFrom("c", "g", "ms", "h", "d", "s", "m"),
    rest: fc.constantFrom("", "|@0.5", "|#t:s", "|#u:ms|@0.1", "\r"),
  });
  const packets = fc.sample(fc.array(line, { minLength: 1 }), { seed: 14, numRuns: 200 });
  const textOf = ({ name, nameTags, value, type, rest }) => `n${name}${nameTags}:${value}|${type}${rest}`;
  const isMoved = ({ type }) => type === "s" || type === "ms";
  const notices = ["_sc|s|0", "_e{1,1}:a|s"];
  const sent = [...packets.map((lines) => lines.map(textOf).join("\n")), ...notices];
  send(...sent);
  await close();

  const moved = packets.flat().filter(isMoved).map(textOf);
  await waitFor(() => servers.flatMap(({ lines }) => lines()).length === moved.length);
  expect(servers.flatMap(({ lines }) => lines()).sort()).toEqual(moved.sort());
  const [first, second] = servers.map(({ lines }) => new Set(lines().map((text) => /^n\d+/.exec(text)[0])));
  expect([...first].filter((name) => second.has(name))).toEqual([]);
  expect(Math.min(first.size, second.size)).toBeGreaterThan(0);
  const kept = packets.flat().filter((each) => !isMoved(each));
  expect(statsd.flush().map(show).sort()).toEqual(shown([...kept.map(textOf), ...notices]));
  expect([statsd.rejected(), count("sent")]).toEqual([{ moved_by_relay: moved.length }, moved.length]);
  expect(statsd.accounts.get("bytes")).toBe(sent.join("").length);
});

test("tallier's compressed lines are expanded, since the line before them may go elsewhere", async () => {
  const server = await udpServer();
  const { statsd, send, close } = createRelay([{ endpoint: server.endpoint, types: ["timer"], mode: "move" }]);
  send("\ufeffapp.x:5|ms", "app.time:5|ms\n^04hits:2|c\n^04wait:7|ms\n^ffbad:1|c");
  await close();
  await waitFor(() => server.lines().length === 3);
  expect(server.lines()).toEqual(["app.x:5|ms", "app.time:5|ms", "app.wait:7|ms"]);
  expect([statsd.flush().map(show), statsd.rejected()]).toEqual([["app.hits 2"], { moved_by_relay: 3, bad_prefix: 1 }]);
});

test("names spread evenly whatever the list's order, and a server that leaves moves only its own", () => {
  const hashOf = (text) => hashName(Buffer.from(text), 0, text.length);
  // The published test vector of FNV-1a. Agents of different versions must agree.
  expect(hashOf("foobar:1|s") >>> 0).toBe(0xbf9cf968);
  expect(hashOf("Mail::Send:1|s")).not.toBe(hashOf("Mail::Read:1|s"));
  const place = (servers) =>
    Array.from(
      { length: 8000 },
      (_, i) => servers[chooseServer(hashOf(`app.${i}:1|s`), Int32Array.from(servers, hashServer))],
    );
  const servers = ["a:8125", "b:8125", "c:8125", "c:8126"];
  const placed = place(servers);
  expect(place(servers.toReversed())).toEqual(placed);
  // Five standard deviations of a binomial count.
  for (const server of servers)
    expect(Math.abs(placed.filter((each) => each === server).length - 2000)).toBeLessThan(194);
  const after = place(servers.slice(1));
  expect(placed.filter((server, i) => server !== after[i] && server !== servers[0])).toEqual([]);
});

test("over TCP, lines wait for a server that is late, and follow it to a new connection", async () => {
  const port = await freePort();
  const { statsd, send, count, close } = createRelay([{ endpoint: `127.0.0.1:${port}`, transport: "tcp" }]);
  send("a:1|c");
  await waitFor(() => statsd.alerts().includes(`relay_failed 127.0.0.1:${port}: ECONNREFUSED`));
  const [received, closed] = [[], []];
  await tcpServer(port, (socket) =>
    socket.on("close", () => closed.push(socket)).on("data", (text) => received.push(String(text)) && socket.end()),
  );
  await waitFor(() => closed.length === 1);
  send("b:2|c");
  await waitFor(() => received.length === 2);
  await close();
  expect([received, count("sent")]).toEqual([["a:1|c\n", "b:2|c\n"], 2]);
});

test("a server that does not read holds up nothing, and each line is sent or counted", async () => {
  const port = await freePort();
  await tcpServer(port, (socket) => socket.pause());
  const { statsd, send, count, close } = createRelay([{ endpoint: `127.0.0.1:${port}`, transport: "tcp" }]);
  const line = `a:1|c|#k:${"v".repeat(990)}\n`;
  send(line);
  await waitFor(() => count("sent") === 1);
  send(...new Array(400).fill(line.repeat(50)));
  expect(statsd.accounts.get("accepted")).toBe(20_001);
  await close();
  const counts = ["sent", "queue_full", "shutdown"].map(count);
  expect(counts.reduce((a, b) => a + b)).toBe(20_001);
  expect(Math.min(...counts)).toBeGreaterThan(0);
  expect(counts[2] * line.length).toBeLessThanOrEqual(4 * 2 ** 20);
});

test("a UDP port where nobody listens is reported", async () => {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const { statsd, send, close } = createRelay([{ endpoint }]);
  send("a:1|c");
  await waitFor(() => statsd.alerts().includes(`relay_failed ${endpoint}: ECONNREFUSED`));
  await close();
});

test.each([
  [{}, "needs either endpoint or endpoints"],
  [{ endpoint: "a:1", endpoints: ["b:1"] }, "needs either endpoint or endpoints"],
  [{ endpoints: ["a:1", "A:1"] }, "names a server twice"],
  [{ endpoint: "a" }, "is not host:port"],
  [{ endpoint: "a:0" }, "needs a port other than 0"],
  [{ endpoint: "127.0.0.1:8125" }, "is this receiver itself"],
])("the relay %j is an error", (target, message) => {
  expect(receiverSchema.safeParse({ relay: [target] }).error.issues[0].message).toContain(message);
});

test("a reload turns the relay on and off for a connection that stays open", async () => {
  const server = await udpServer();
  const agent = await startWithFile({ transport: "tcp" });
  const socket = await connectTo({ host: "127.0.0.1", port: agent.port });
  const relays = [[{ endpoint: server.endpoint }], [], [{ endpoint: server.endpoint, mode: "move" }]];
  for (const [step, relay] of relays.entries()) {
    await waitFor(async () => (await agent.ownMetric("otel_statsd_accepted_lines")) === step);
    agent.rewrite({ transport: "tcp", relay });
    agent.child.kill("SIGHUP");
    await waitFor(() => agent.stderr.split("Config reloaded").length === step + 2);
    await write(socket, `step${step}:1|c\n`);
  }
  await waitFor(async () => (await agent.ownMetric("otel_statsd_relayed_lines")) === 2);
  expect(await agent.finish()).toEqual([0, ["step0 1", "step1 1"]]);
  expect(server.lines()).toEqual(["step0:1|c", "step2:1|c"]);
});
