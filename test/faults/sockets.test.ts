/** Faults of the sockets and the process around them, on the built command. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadLibc } from "../../receiver/worker/transport/libc.ts";
import { openSockets } from "../../receiver/worker/transport/native-socket.ts";
import { connectTo, write } from "../receiver/running.ts";
import { COMMAND, spawnCommand, startAgent, tempDir } from "../support/agent.ts";
import { freePort, sendUdp } from "../support/net.ts";
import { configOfReceivers, connectUnixgram, startTraffic, WITH_LISTEN_PID } from "../support/sockets.ts";
import { waitFor } from "../support/wait.ts";

const loopback = async () => `127.0.0.1:${await freePort()}`;
const portOf = ({ endpoint }) => Number(endpoint.split(":")[1]);
const timesLogged = ({ stderr }, text) => stderr.split(text).length - 1;

async function start({ file }, options = {}) {
  const agent = spawnCommand(["--config", file], options);
  await agent.ready();
  return agent;
}

function unixReceivers(dir) {
  return {
    unix: { transport: "unix", endpoint: join(dir, "stream.sock") },
    unixgram: { transport: "unixgram", endpoint: join(dir, "dgram.sock") },
  };
}

async function everyTransport(keys = {}) {
  const receivers = {
    native: { endpoint: await loopback() },
    node: { endpoint: await loopback(), reader: "node" },
    tcp: { endpoint: await loopback(), transport: "tcp" },
    ...unixReceivers(tempDir()),
  };
  for (const receiver of Object.values(receivers)) Object.assign(receiver, keys);
  return receivers;
}

async function sendToUnix({ unix, unixgram }) {
  connectUnixgram(unixgram.endpoint).send("unixgram:1|c");
  const socket = await connectTo({ path: unix.endpoint });
  await write(socket, "unix:1|c\n");
}

async function sendToAll(receivers) {
  for (const name of ["native", "node"]) await sendUdp(portOf(receivers[name]), `${name}:1|c`);
  await write(await connectTo({ host: "127.0.0.1", port: portOf(receivers.tcp) }), "tcp:1|c\n");
  await sendToUnix(receivers);
}

describe.runIf(process.platform === "linux")("on Linux", () => {
  test("inherited sockets of every transport are read, outlive a reload, and keep their files", async () => {
    const receivers = await everyTransport();
    const stray = { endpoint: await loopback() };
    const fds = [];
    for (const keys of [...Object.values(receivers), stray]) {
      const settings = { transport: "udp", bufferBytes: 65_536, permissions: 0o600, ...keys };
      fds.push(...(await openSockets(loadLibc(), settings)).sockets);
    }
    onTestFinished(() => fds.forEach(closeSync));
    const config = configOfReceivers({ ...receivers, native: { endpoint: `localhost:${portOf(receivers.native)}` } });
    await sendToAll(receivers);

    const [shell, ...args] = [...WITH_LISTEN_PID, process.execPath, COMMAND, "--config", config.file];
    const child = spawn(shell, args, {
      env: { ...process.env, LISTEN_FDS: String(fds.length) },
      stdio: ["ignore", "ignore", "pipe", ...fds],
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const agent = { stderr: "" };
    child.stderr.on("data", (text) => {
      agent.stderr += text;
    });
    await waitFor(() => agent.stderr.includes("Everything is ready") || child.exitCode !== null);
    expect(timesLogged(agent, '"inherited":true'), agent.stderr).toBe(5);
    expect(agent.stderr.match(/Nobody reads an inherited socket.*/g)).toEqual([
      expect.stringContaining(`udp://${stray.endpoint}`),
    ]);

    // This key makes each receiver close its reader and open another.
    config.write(
      Object.fromEntries(Object.entries(receivers).map(([name, keys]) => [name, { ...keys, max_connections: 9 }])),
    );
    child.kill("SIGHUP");
    await waitFor(() => agent.stderr.includes("Config reloaded"));
    await sendToAll(receivers);
    child.kill("SIGTERM");
    expect(await once(child, "close")).toEqual([0, null]);
    expect(config.totals()).toEqual({ native: 2, node: 2, tcp: 2, unix: 2, unixgram: 2 });
    for (const { endpoint } of [receivers.unix, receivers.unixgram])
      expect(statSync(endpoint).mode & 0o777).toBe(0o600);
  });

  test("with reuse_port a new agent starts beside the old one, and takes over its HTTP ports", async () => {
    const receivers = await everyTransport({ reuse_port: true });
    const [health, inspect, scrape, own] = [await loopback(), await loopback(), await loopback(), await freePort()];
    const config = configOfReceivers(receivers, {
      exporters: { prometheus: { endpoint: scrape } },
      extensions: { health_check: { endpoint: health }, inspect: { endpoint: inspect } },
      metrics: { readers: [{ pull: { exporter: { prometheus: { host: "127.0.0.1", port: own } } } }] },
    });
    const old = await start(config);
    await sendToAll(receivers);
    const next = await start(config);
    const traffic = startTraffic({ native: receivers.native, node: receivers.node }, 1000);
    expect(await old.stop()).toBe(0);
    await waitFor(() => timesLogged(next, "Took over an HTTP port") === 4);
    await traffic.stop();
    for (const url of [`${health}/status/health`, `${inspect}/`, `${scrape}/metrics`, `127.0.0.1:${own}/metrics`]) {
      expect((await fetch(`http://${url}`)).status).toBe(200);
    }
    await sendToAll(receivers);
    expect(await next.stop()).toBe(0);
    const { native, node } = traffic.sent;
    expect(config.totals()).toEqual({ native: native + 2, node: node + 2, tcp: 2, unix: 2, unixgram: 2 });
    expect(existsSync(receivers.unix.endpoint) || existsSync(receivers.unixgram.endpoint)).toBe(false);
  });

  test("with reuse_port a new agent binds its sockets, waits for the storage, and goes on from its gauges", async () => {
    const udp = { endpoint: await loopback(), reuse_port: true, storage: "file_storage" };
    const unix = { ...unixReceivers(tempDir()).unix, reuse_port: true };
    const config = configOfReceivers(
      { udp, unix },
      { extensions: { file_storage: { directory: tempDir(), timeout: "1ms" } } },
    );
    const old = await start(config);
    await sendUdp(portOf(udp), "level:40|g");
    const next = spawnCommand(["--config", config.file]);
    await waitFor(() => next.stderr.includes("Waiting for the old agent"));
    next.child.kill("SIGSTOP");
    expect(await old.stop()).toBe(0);
    await sendUdp(portOf(udp), "level:+2|g");
    await write(await connectTo({ path: unix.endpoint }), "unix:1|c\n");
    next.child.kill("SIGCONT");
    await next.ready();
    expect(await next.stop()).toBe(0);
    expect(
      config
        .points()
        .map(({ name, value }) => `${name} ${value}`)
        .sort(),
    ).toEqual(["level 40", "level 42", "unix 1"]);
  });

  test("a deleted socket is bound again, its clients stay, and a successor's file is left alone", async () => {
    const dir = tempDir();
    const receivers = unixReceivers(dir);
    const paths = Object.values(receivers).map(({ endpoint }) => endpoint);
    const health = await loopback();
    const config = configOfReceivers(receivers, { extensions: { health_check: { endpoint: health } } });
    const status = async () => (await fetch(`http://${health}/status/health`)).status;
    const first = await start(config);
    const [stream, dgram] = [await connectTo({ path: paths[0] }), connectUnixgram(paths[1])];
    rmSync(dir, { recursive: true });
    await waitFor(async () => (await status()) === 503);
    expect(first.stderr).toContain("the directory does not exist");
    mkdirSync(dir);
    await waitFor(() => timesLogged(first, "has been made again") === 2);
    expect(await status()).toBe(200);
    expect(paths.map((path) => statSync(path).mode & 0o777)).toEqual([0o622, 0o622]);
    await sendToUnix(receivers);
    await write(stream, "unix:10|c\n");
    dgram.send("unixgram:10|c");

    first.child.kill("SIGSTOP");
    for (const path of paths) rmSync(path);
    const successors = configOfReceivers(receivers);
    const second = await start(successors);
    const inodes = () => paths.map((path) => statSync(path).ino);
    const before = inodes();
    first.child.kill("SIGCONT");
    expect(await first.stop()).toBe(0);
    expect(inodes()).toEqual(before);
    await sendToUnix(receivers);
    await second.stop();
    expect([config.totals(), successors.totals()]).toEqual([
      { unix: 11, unixgram: 11 },
      { unix: 1, unixgram: 1 },
    ]);
  });

  test("with ulimit -n 1024, the first lines of 1,200 clients are all read, and the health port answers", async () => {
    const health = await loopback();
    const agent = await startAgent(
      { statsd: { transport: "tcp" }, exporters: { debug: {} }, extensions: { health_check: { endpoint: health } } },
      { launcher: ["sh", "-c", 'ulimit -n 1024 && exec "$@"', "sh"] },
    );
    for (let i = 0; i < 1200; i++) (await connectTo({ host: "127.0.0.1", port: agent.port })).write("a:1|c\n");
    const counts = async () => [
      await agent.ownMetric("otel_statsd_accepted_lines"),
      await agent.ownMetric("otel_statsd_limit_hits", { limit: "open_files" }),
    ];
    // A quarter of the limit is kept free, so 768 connections stay.
    await waitFor(async () => (await counts())[1] >= 432);
    expect(await counts()).toEqual([1200, 432]);
    expect((await fetch(`http://${health}/status/liveness`)).status).toBe(200);
    expect(await (await fetch(`http://${health}/status/health`)).text()).toContain("The limit on open files");
  });

  test("SIGHUP does not kill an agent that is still loading", async () => {
    // It signals just before each module is run, from the one with the command line's parser on.
    const hook = `export async function load(url, context, next) {
      const loaded = await next(url, context);
      globalThis.isLoading ||= String(loaded.source).includes("commander.unknownOption");
      if (globalThis.isLoading) process.kill(process.pid, "SIGHUP");
      return loaded;
    }`;
    const asUrl = (code) => `data:text/javascript,${encodeURIComponent(code)}`;
    const register = `import { register } from "node:module"; import { isMainThread } from "node:worker_threads";
      if (isMainThread) register(${JSON.stringify(asUrl(hook))});`;
    const config = configOfReceivers({ udp: { endpoint: await loopback() } });
    const env = { NODE_OPTIONS: `--import=${asUrl(register)}` };
    const agent = await start(config, { env });
    await waitFor(() => agent.stderr.includes("Config reloaded"));
    expect(await agent.stop()).toBe(0);

    const other = spawnCommand(["validate", "--config", config.file], { env });
    await other.exited;
    expect(other.child.signalCode).toBe("SIGHUP");
  });
});
