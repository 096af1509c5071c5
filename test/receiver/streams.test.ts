import { once } from "node:events";
import { existsSync, readFileSync, statSync, writeFileSync, writeSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { describe, expect, test } from "vitest";
import { loadLibc } from "../../receiver/worker/transport/libc.ts";
import { AF_UNIX, unixSockaddr } from "../../receiver/worker/transport/sockaddr.ts";
import { tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { waitFor } from "../support/wait.ts";
import { connectTo, startWithFile, write } from "./running.ts";

const isLinux = process.platform === "linux";
const tcpTo = ({ port }) => connectTo({ host: "127.0.0.1", port });
const metricIs = (agent, name, value, labels = {}) =>
  waitFor(async () => (await agent.ownMetric(`otel_statsd_${name}`, labels)) === value, `${name} to be ${value}`);

describe("tcp", () => {
  test("joins split lines, reads the last at close, and skips an overlong one without closing", async () => {
    const agent = await startWithFile({ transport: "tcp", max_line_length: 100 });
    const socket = await tcpTo(agent);
    await write(socket, "a:1|c\nb:");
    await metricIs(agent, "accepted_lines", 1);
    await write(socket, `20|c\n${"x".repeat(300_000)}:1|c\r\nb:3`);
    socket.end("00|c");
    await once(socket, "close");
    await metricIs(agent, "rejected_lines", 1, { reason: "line_too_long" });
    expect(await agent.finish()).toEqual([0, ["a 1", "b 320"]]);
  });

  test("open connections do not hold up shutdown, and what they have sent is kept", async () => {
    const agent = await startWithFile({ transport: "tcp" });
    const sockets = await Promise.all(Array.from({ length: 20 }, () => tcpTo(agent)));
    await Promise.all(sockets.map((socket) => write(socket, `${"a:1|c\n".repeat(1000)}a:5|c|@0.`)));
    expect(await agent.finish()).toEqual([0, ["a 20000"]]);
    expect(agent.stderr).toContain('"reason":"truncated"');
  });

  test("the NUL after a C client's last newline is no line, even when shutdown cuts the connection", async () => {
    const agent = await startWithFile({ transport: "tcp" });
    await write(await tcpTo(agent), "a:1|c\n\0");
    expect(await agent.finish()).toEqual([0, ["a 1"]]);
    expect(agent.stderr).not.toContain("truncated");
  });

  test("a reset costs only the unfinished line", async () => {
    const agent = await startWithFile({ transport: "tcp" });
    const socket = await tcpTo(agent);
    await write(socket, "a:1|c\na:1|c|@0.0");
    await metricIs(agent, "accepted_lines", 1);
    socket.resetAndDestroy();
    await metricIs(agent, "rejected_lines", 1, { reason: "truncated" });
    await metricIs(agent, "connections", 0);
    expect(await agent.finish()).toEqual([0, ["a 1"]]);
  });

  test("beyond max_connections, a connection is closed and counted", async () => {
    const agent = await startWithFile({ transport: "tcp", max_connections: 1 });
    const first = await tcpTo(agent);
    await once((await tcpTo(agent)).resume(), "close");
    await metricIs(agent, "limit_hits", 1, { limit: "max_connections" });
    await write(first, "a:1|c\n");
    expect(await agent.finish()).toEqual([0, ["a 1"]]);
  });

  test.each([false, true])("TLS, mutual: %s", async (mutual) => {
    const { ca, server, client, stranger } = await makeCerts(tempDir());
    const tls = {
      cert_file: server.certFile,
      key_file: server.keyFile,
      client_ca_file: mutual ? ca.certFile : undefined,
    };
    const agent = await startWithFile({ transport: "tcp", tls });
    for (const [name, { cert, key }] of Object.entries({ client, stranger, anonymous: {} })) {
      const socket = connectTls({ host: "127.0.0.1", port: agent.port, ca: ca.cert, cert, key }).on("error", () => {});
      await new Promise((done) => socket.end(`${name}:1|c`).resume().on("close", done));
    }
    (await tcpTo(agent)).end("plain:1|c\n");
    await waitFor(() => agent.stderr.includes("A TLS handshake failed"));
    await tcpTo(agent);
    expect(await agent.finish()).toEqual([0, mutual ? ["client 1"] : ["anonymous 1", "client 1", "stranger 1"]]);
  });
});

test("a Unix stream tells frames from lines for each connection", async () => {
  const endpoint = join(tempDir(), "s.sock");
  const agent = await startWithFile({ transport: "unix", endpoint });
  const [framed, plain] = [await connectTo({ path: endpoint }), await connectTo({ path: endpoint })];
  await write(framed, Buffer.from([6, 0, 0, 0]));
  await write(plain, "p:1|c\np:");
  await write(framed, "q:1|c\n\x05\0\0\0q:2|c");
  plain.end("4|c");
  await once(plain, "close");
  expect(await agent.finish()).toEqual([0, ["p 5", "q 3"]]);
});

if (isLinux) {
  test.each([
    ["unix", 1],
    ["unixgram", 2],
  ])("an abstract %s socket has exactly the name that was given", async (transport, socketType) => {
    const name = tempDir();
    const agent = await startWithFile({ transport, endpoint: `@${name}` });
    // Node 20 would pad the name, as no other client does.
    const dial = (await import("koffi")).default.load("libc.so.6").func("int connect(int, void *, int)");
    const libc = loadLibc();
    const [fd, address] = [libc.socket(AF_UNIX, socketType, 0), unixSockaddr(`\0${name}`)];
    libc.check(dial(fd, address, address.length));
    writeSync(fd, "a:1|c\n");
    libc.close(fd);
    await expect(startWithFile({ transport, endpoint: `@${name}` })).rejects.toThrow("already in use");
    expect(await agent.finish()).toEqual([0, ["a 1"]]);
  });

  test("a Unix datagram that is too large keeps its whole lines", async () => {
    const endpoint = join(tempDir(), "s.sock");
    const agent = await startWithFile({ transport: "unixgram", endpoint });
    // Node cannot send to such a socket either.
    const sendto = (await import("koffi")).default
      .load("libc.so.6")
      .func("int sendto(int, void *, size_t, int, void *, int)");
    const libc = loadLibc();
    const [fd, address] = [libc.socket(AF_UNIX, 2, 0), unixSockaddr(endpoint)];
    for (const packet of ["a:1|c\nb:2|g", "big:1|c\n".repeat(9000)].map((text) => Buffer.from(text))) {
      libc.check(sendto(fd, packet, packet.length, 0, address, address.length));
    }
    libc.close(fd);
    await metricIs(agent, "rejected_lines", 1, { reason: "truncated" });
    expect(await agent.finish()).toEqual([0, ["a 1", "b 2", `big ${Math.floor(65_535 / 8)}`]]);
  });
}

describe.each(isLinux ? ["unix", "unixgram"] : ["unix"])("the file of a %s socket", (transport) => {
  const failure = (keys) => startWithFile({ transport, ...keys }).catch(({ message }) => message);

  test("gets its permissions, is not taken while in use, is replaced when stale, and is removed at exit", async () => {
    const endpoint = join(tempDir(), "s.sock");
    const first = await startWithFile({ transport, endpoint });
    expect(statSync(endpoint).mode & 0o777).toBe(0o622);
    expect(await failure({ endpoint })).toContain("already in use");
    await first.stop("SIGKILL");
    await expect(once(connect(endpoint), "connect")).rejects.toThrow("ECONNREFUSED");

    const second = await startWithFile({ transport, endpoint, socket_permissions: "0660" });
    expect(statSync(endpoint).mode & 0o777).toBe(0o660);
    expect([await second.stop(), existsSync(endpoint)]).toEqual([0, false]);
  });

  test("is named by a path, and not by the URL that clients take", async () => {
    expect(await failure({ endpoint: `unix://${join(tempDir(), "s.sock")}` })).toContain("endpoint: is a URL");
  });

  test("never replaces another kind of file, and needs its directory", async () => {
    const endpoint = join(tempDir(), "notes.txt");
    writeFileSync(endpoint, "mine");
    expect(await failure({ endpoint })).toContain("the path exists and is not a socket");
    expect(readFileSync(endpoint, "utf8")).toBe("mine");
    expect(await failure({ endpoint: join(tempDir(), "missing/s.sock") })).toContain("the directory does not exist");
  });
});
