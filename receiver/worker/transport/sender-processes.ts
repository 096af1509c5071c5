/** The senders on a Unix socket, as processes. The kernel vouches for their ids. */
import type { Socket } from "node:net";
import { ProcessOrigins } from "../origin/process-origins.ts";
import { type Libc, loadLibc } from "./libc.ts";
import { ListenError, type Sender } from "./listen.ts";
import { peerPid } from "./native-socket.ts";

/** A control message with `SCM_CREDENTIALS`: its header, then `struct ucred`, which starts with the process id. */
const CREDENTIALS_PID = 16;

function describe(pid: number): string {
  return pid === 0 ? "unix socket" : `pid ${pid}`;
}

export class SenderProcesses {
  /** When the datagrams at hand were read, by `performance.now`. */
  nowMs = 0;
  readonly #origins: ProcessOrigins;
  readonly #libc: Libc;

  constructor(procRoot: string) {
    this.#origins = new ProcessOrigins(procRoot);
    try {
      this.#libc = loadLibc();
    } catch (error) {
      throw new ListenError(`the sender's process cannot be known: ${(error as Error).message}`);
    }
  }

  /** The origin is found once, now: the connection may outlive the process, whose id may then go to another. */
  ofConnection(socket: Socket): Sender {
    // Node has no public way to a socket's descriptor.
    const pid = peerPid(this.#libc, (socket as Socket & { _handle: { fd: number } })._handle.fd);
    const origin = this.#origins.afresh(pid);
    return { ip: () => "", address: () => describe(pid), pid: () => pid, origin: () => origin };
  }

  /** The sender of whichever datagram has its control message at this place. */
  ofDatagram(control: DataView, at: number): Sender {
    const pid = (): number => control.getInt32(at + CREDENTIALS_PID, true);
    return { ip: () => "", address: () => describe(pid()), pid, origin: () => this.#origins.of(pid(), this.nowMs) };
  }

  close(): void {
    this.#origins.close();
  }
}
