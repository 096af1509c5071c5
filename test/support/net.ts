import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

const given = new Set();

/** A loopback port that is free for TCP and UDP. It lies below the ephemeral range, where no client socket takes it. */
export async function freePort() {
  for (;;) {
    const port = randomInt(14_000, 32_000);
    if (given.has(port)) continue;
    given.add(port);
    const tcp = createServer().listen(port, "127.0.0.1");
    const udp = createSocket("udp4").bind(port, "127.0.0.1");
    const results = await Promise.allSettled([once(tcp, "listening"), once(udp, "listening")]);
    await Promise.all([new Promise((done) => tcp.close(done)), new Promise<void>((done) => udp.close(done))]);
    if (results.every(({ status }) => status === "fulfilled")) return port;
  }
}

/** Sends each payload as one datagram, in order, from one socket. */
export async function sendUdp(port, payloads, host = "127.0.0.1") {
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4");
  try {
    for (const payload of [payloads].flat()) {
      await new Promise<void>((done, fail) =>
        socket.send(payload, port, host, (error) => (error ? fail(error) : done())),
      );
    }
  } finally {
    socket.close();
  }
}
