/** Clients and agents for the tests of the receiver's sockets. */
import { createSocket } from "node:dgram";
import { writeFileSync, writeSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { stringify } from "yaml";
import { loadLibc } from "../../receiver/worker/transport/libc.ts";
import { AF_UNIX, unixSockaddr } from "../../receiver/worker/transport/sockaddr.ts";
import { tempDir } from "./agent.ts";
import { readOtlpFile } from "./otlp.ts";

const NONBLOCKING_DGRAM = 2 | 0o4000 | 0o2000000;

/** Runs a command with `LISTEN_PID` set to its own process id, as systemd does. */
export const WITH_LISTEN_PID = ["sh", "-c", 'LISTEN_PID=$$ exec "$@"', "sh"];

/** A connected client of a `unixgram` socket, which Node lacks. `send` throws EAGAIN when the queue is full. */
export function connectUnixgram(path) {
  const libc = loadLibc();
  const [fd, address] = [libc.check(libc.socket(AF_UNIX, NONBLOCKING_DGRAM, 0)), unixSockaddr(path)];
  onTestFinished(() => void libc.close(fd));
  libc.check(libc.connect(fd, address, address.length));
  return { send: (text) => void writeSync(fd, text) };
}

/** A config with several receivers, by name. Every agent that runs it appends its points to one file. */
export function configOfReceivers(
  receivers,
  { exporters = {}, extensions = {}, metrics = { level: "none" } as object } = {},
) {
  const dir = tempDir();
  const [file, path] = [join(dir, "config.yaml"), join(dir, "points.jsonl")];
  const write = (keysByName) => {
    const entries = Object.entries<object>(keysByName).map(([name, keys]) => [
      `statsd/${name}`,
      { aggregation_interval: "1h", ...keys },
    ]);
    const all = {
      receivers: Object.fromEntries(entries),
      exporters: { file: { path, append: true }, ...exporters },
      extensions,
    };
    const pipelines = { metrics: { receivers: Object.keys(all.receivers), exporters: Object.keys(all.exporters) } };
    writeFileSync(
      file,
      stringify({ ...all, service: { extensions: Object.keys(extensions), pipelines, telemetry: { metrics } } }),
    );
  };
  write(receivers);
  return {
    file,
    write,
    points: () => readOtlpFile(path),
    /** By the metric's name. */
    totals() {
      const totals = {};
      for (const { name, value } of readOtlpFile(path)) totals[name] = (totals[name] ?? 0) + value;
      return totals;
    },
  };
}

function addressOf(endpoint) {
  return endpoint.startsWith("/") ? { path: endpoint } : { host: "127.0.0.1", port: Number(endpoint.split(":")[1]) };
}

/** Each gives a function that sends one line, and says whether the kernel took it. Those that can tell try again. */
const CLIENTS = {
  udp(endpoint) {
    // The kernel spreads a shared port's datagrams by their source.
    const sockets = Array.from({ length: 8 }, () => createSocket("udp4"));
    onTestFinished(() => {
      for (const socket of sockets) socket.close();
    });
    let turn = 0;
    return (line) => {
      sockets[turn++ % sockets.length].send(line, addressOf(endpoint).port, "127.0.0.1");
      return true;
    };
  },
  unixgram(endpoint, errors) {
    let client = connectUnixgram(endpoint);
    return (line) => {
      try {
        client.send(line);
        return true;
      } catch ({ code }) {
        if (code === "EAGAIN") return false;
        errors.push(code);
        client = connectUnixgram(endpoint);
        return false;
      }
    };
  },
  stream(endpoint, errors) {
    const open = () =>
      connect(addressOf(endpoint))
        .setNoDelay(true)
        .on("error", (error) => errors.push(error.code))
        .resume();
    let socket = open();
    onTestFinished(() => void socket.destroy());
    return (line) => {
      if (socket.destroyed) socket = open();
      if (socket.readyState !== "open") return false;
      socket.write(line);
      return true;
    };
  },
};

/** Sends `NAME:1|c` to each receiver at a steady rate, catching up after a delay. */
export function startTraffic(receivers, linesPerSecond) {
  const [sent, errors] = [{}, {}];
  const clients = Object.entries<{ transport?: string; endpoint: string }>(receivers).map(
    ([name, { transport = "udp", endpoint }]) => {
      [sent[name], errors[name]] = [0, []];
      return [name, (CLIENTS[transport] ?? CLIENTS.stream)(endpoint, errors[name])];
    },
  );
  const startMs = performance.now();
  const dueNow = () => Math.floor(((performance.now() - startMs) * linesPerSecond) / 1000);
  const sendUpTo = (due) => {
    for (const [name, send] of clients) while (sent[name] < due && send(`${name}:1|c\n`)) sent[name]++;
  };
  const timer = setInterval(() => sendUpTo(dueNow()), 2);
  onTestFinished(() => clearInterval(timer));
  /** Ends once every client has caught up. */
  const stop = async () => {
    clearInterval(timer);
    const due = dueNow();
    do {
      sendUpTo(due);
      await nextTurn();
    } while (Object.values(sent).some((count) => count < due));
  };
  return { sent, errors, stop };
}
