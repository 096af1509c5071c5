import { createSocket } from "node:dgram";
import { connect } from "node:net";
import { promisify } from "node:util";
import koffi from "koffi";
import { parseHostPort } from "../../../config/address.ts";

function udpSender(endpoint, from) {
  const { host, port } = parseHostPort(endpoint);
  const socket = createSocket(host.includes(":") ? "udp6" : "udp4").bind(0, from ?? host);
  const send = promisify(socket.send).bind(socket);
  return { send: (text) => send(text, port, host), close: () => socket.close() };
}

function tcpSender(endpoint) {
  const socket = connect({ ...parseHostPort(endpoint), noDelay: true });
  const write = promisify(socket.write).bind(socket);
  // A failure also reaches the write that it concerns.
  socket.on("error", () => {});
  return { send: (text) => write(`${text}\n`), close: () => socket.destroy() };
}

/** Node has no Unix datagram sockets, so this one is Linux's own. */
function unixgramSender(path) {
  const [AF_UNIX, SOCK_DGRAM] = [1, 2];
  const libc = koffi.load(null);
  const fd = libc.func("int socket(int, int, int)")(AF_UNIX, SOCK_DGRAM, 0);
  const sendto = libc.func("long sendto(int, const void *, size_t, int, const void *, uint32_t)");
  const address = Buffer.concat([Buffer.from(Uint16Array.of(AF_UNIX).buffer), Buffer.from(`${path}\0`)]);
  return {
    send(text) {
      const bytes = Buffer.from(text);
      if (sendto(fd, bytes, bytes.length, 0, address, address.length) < 0) throw new Error(`Cannot send to ${path}`);
    },
    close: () => libc.func("int close(int)")(fd),
  };
}

/**
 * Sends lines in order, each as a datagram of its own. Plain lines share one socket. `{ from, line }` comes from a new
 * socket on the loopback address `from`.
 */
export function openSenders(transport, endpoint) {
  const open = transport === "unixgram" ? unixgramSender : transport.startsWith("tcp") ? tcpSender : udpSender;
  const senders = [open(endpoint)];
  return {
    async send(lines) {
      for (const item of open === tcpSender ? [lines.join("\n")] : lines) {
        if (item.from) senders.push(open(endpoint, item.from));
        await (item.from ? senders.at(-1).send(item.line) : senders[0].send(item));
      }
    },
    close() {
      for (const sender of senders) sender.close();
    },
  };
}
