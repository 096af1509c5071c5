import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";

const HEADER_BYTES = 12;
const TYPE_A = 1;
const RCODE = { ok: 0, failure: 2, noSuchName: 3 };

/**
 * A DNS server on loopback. `records` maps names to IPv4 addresses, and may be changed while it runs; the value "fail"
 * answers SERVFAIL. `queries` counts the questions for addresses.
 */
export async function startDnsServer(records) {
  const socket = createSocket("udp4");
  const dns = { records, queries: 0, address: "" };
  socket.on("message", (query, sender) => {
    const labels = [];
    let at = HEADER_BYTES;
    for (; query[at] !== 0; at += query[at] + 1) labels.push(query.toString("latin1", at + 1, at + 1 + query[at]));
    const found = dns.records[labels.join(".").toLowerCase()];
    const wantsA = query.readUInt16BE(at + 1) === TYPE_A;
    const addresses = wantsA && Array.isArray(found) ? found : [];
    const rcode = found === "fail" ? RCODE.failure : found === undefined ? RCODE.noSuchName : RCODE.ok;
    const header = [query[0], query[1], 0x85, 0x80 | rcode, 0, 1, 0, addresses.length, 0, 0, 0, 0];
    // A pointer to the question's name, type A, class IN, a TTL of 0, and four bytes.
    const answers = addresses.flatMap((ip) => [0xc0, HEADER_BYTES, 0, 1, 0, 1, 0, 0, 0, 0, 0, 4, ...ip.split(".")]);
    if (wantsA) dns.queries++;
    socket.send(
      Buffer.from([...header, ...query.subarray(HEADER_BYTES, at + 5), ...answers]),
      sender.port,
      sender.address,
    );
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  dns.address = `127.0.0.1:${socket.address().port}`;
  return dns;
}
