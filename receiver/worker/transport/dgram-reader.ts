/** UDP through `node:dgram`: works everywhere, at several times the CPU of the native reader. */
import { type BindOptions, createSocket, type RemoteInfo, type Socket, type SocketOptions } from "node:dgram";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { formatHostPort } from "../../../config/address.ts";
import { socketInode } from "./activation.ts";
import { type BindAddress, bindAll, plainIp } from "./addresses.ts";
import { DropCounter, dropsFromProc, wouldEnlarge } from "./drops.ts";
import type { ListenSettings, OpenSockets, Reader, ReaderContext, Sender } from "./listen.ts";
import { Pacer, pauseFor } from "./pacing.ts";

/** libuv reads this many datagrams from a socket in one turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
const MIN_BUFFER_BYTES = 64 * 1024;

/** Linux caps the size silently; other systems refuse, so less is tried. */
function requestBuffer(socket: Socket, bytes: number): void {
  try {
    socket.setRecvBufferSize(bytes);
  } catch {
    if (bytes > MIN_BUFFER_BYTES) requestBuffer(socket, bytes >> 1);
  }
}

/** Linux reports twice what it granted. */
function grantedBuffer(socket: Socket): number {
  return socket.getRecvBufferSize() / (process.platform === "linux" ? 2 : 1);
}

/** Another agent's sockets may be on the same port. */
function ownSocketInodes(): Set<string | undefined> {
  try {
    return new Set(readdirSync("/proc/self/fd").map(socketInode));
  } catch {
    return new Set();
  }
}

export async function openDgramReader(
  settings: ListenSettings,
  context: ReaderContext,
  given: OpenSockets | undefined,
): Promise<Reader> {
  const pacer = new Pacer(DATAGRAMS_PER_TURN);
  let remote: RemoteInfo;
  const sender: Sender = {
    ip: () => plainIp(remote.address),
    address: () => formatHostPort({ host: sender.ip(), port: remote.port }),
  };
  const onDatagram = (datagram: Buffer, from: RemoteInfo): void => {
    const { sink } = context;
    remote = from;
    sink.input.set(datagram);
    sink.beginBatch();
    sink.take(0, datagram.length, sender, true);
    sink.endBatch();
    pacer.note(1);
  };
  const open = async (options: SocketOptions, address: BindOptions): Promise<Socket> => {
    const socket = createSocket(options, onDatagram);
    const listening = once(socket, "listening");
    try {
      socket.bind(address);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    // A bound socket reports only passing trouble, such as an ICMP error on Windows.
    socket.on("error", () => {});
    if (!given?.isActivated || wouldEnlarge(grantedBuffer(socket), settings.bufferBytes))
      requestBuffer(socket, settings.bufferBytes);
    return socket;
  };
  const bind = async ({ host, port, family, ipv6Only }: BindAddress): Promise<[Socket, number]> => {
    const socket = await open({ type: `udp${family}`, ipv6Only: family === 6 && ipv6Only }, { port, address: host });
    return [socket, socket.address().port];
  };
  const adopt = (fd: number, index: number): Promise<Socket> =>
    open({ type: given?.addresses[index].includes("[") ? "udp6" : "udp4" }, { fd });

  const { sockets, ...place } =
    given === undefined
      ? await bindAll(settings, bind, (socket) => socket.close())
      : { ...given, sockets: await Promise.all(given.sockets.map(adopt)) };
  const bufferBytes = grantedBuffer(sockets[0]);
  pacer.pauseMs = pauseFor(bufferBytes);
  const [{ port }, inodes] = [sockets[0].address(), ownSocketInodes()];
  const drops = new DropCounter(context.accounts, () => dropsFromProc(port, inodes), given?.isActivated);
  return {
    binding: { ...place, reader: "node:dgram", bufferBytes },
    async refuseNew() {
      // A connected socket keeps its queue, and gets only its peer's datagrams. This one's peer never sends.
      for (const socket of sockets)
        await new Promise<void>((done) => socket.connect(port, socket.address().address, done));
    },
    async drain(maxMs) {
      await pacer.drain(maxMs);
      drops.update();
    },
    close() {
      drops.stop();
      for (const socket of sockets) socket.close();
    },
  };
}
