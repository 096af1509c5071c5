/** UDP through `node:dgram`: works everywhere, at several times the CPU of the native reader. */
import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { once } from "node:events";
import { formatHostPort } from "../../../config/address.ts";
import { type BindAddress, bindAll, plainIp } from "./addresses.ts";
import { DropCounter, dropsFromProc } from "./drops.ts";
import type { ListenSettings, Reader, ReaderContext, Sender } from "./listen.ts";
import { Pacer, pauseFor } from "./pacing.ts";

/** libuv reads this many datagrams from a socket in one turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
const MIN_BUFFER_BYTES = 64 * 1024;

/** Linux caps the size silently and reports twice what it granted; other systems refuse, so less is tried. */
function requestBuffer(socket: Socket, bytes: number): number {
  try {
    socket.setRecvBufferSize(bytes);
  } catch {
    if (bytes > MIN_BUFFER_BYTES) return requestBuffer(socket, bytes >> 1);
  }
  return socket.getRecvBufferSize() / (process.platform === "linux" ? 2 : 1);
}

export async function openDgramReader(settings: ListenSettings, { sink, accounts }: ReaderContext): Promise<Reader> {
  const pacer = new Pacer(DATAGRAMS_PER_TURN);
  let remote: RemoteInfo;
  let bufferBytes = 0;
  const sender: Sender = {
    ip: () => plainIp(remote.address),
    address: () => formatHostPort({ host: sender.ip(), port: remote.port }),
  };
  const onDatagram = (datagram: Buffer, from: RemoteInfo): void => {
    remote = from;
    sink.input.set(datagram);
    sink.beginBatch();
    sink.take(0, datagram.length, sender, true);
    sink.endBatch();
    pacer.note(1);
  };
  const open = async ({ host, port, family, ipv6Only }: BindAddress): Promise<[Socket, number]> => {
    const socket = createSocket({ type: `udp${family}`, ipv6Only: family === 6 && ipv6Only }, onDatagram);
    try {
      await once(socket.bind(port, host), "listening");
    } catch (error) {
      socket.close();
      throw error;
    }
    // A bound socket reports only passing trouble, such as an ICMP error on Windows.
    socket.on("error", () => {});
    bufferBytes = requestBuffer(socket, settings.bufferBytes);
    return [socket, socket.address().port];
  };

  const { sockets, addresses } = await bindAll(settings, open, (socket) => socket.close());
  pacer.pauseMs = pauseFor(bufferBytes);
  const { port } = sockets[0].address();
  const drops = new DropCounter(accounts, () => dropsFromProc(port));
  return {
    binding: { addresses, reader: "node:dgram", bufferBytes },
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
