/** Packs the lines for one server, and queues them while it cannot take them. Each ends as sent or as dropped. */
import { formatHostPort, type HostPort } from "../../../config/address.ts";
import { MemoryClaim, MIB } from "../../../model/memory.ts";
import type { Accounts } from "../../accounts.ts";
import type { RaiseAlert } from "../../alerts.ts";
import { NEWLINE } from "../../bytes.ts";
import { type Link, TcpLink, UdpLink } from "./links.ts";
import type { RelayDrop, TargetSettings } from "./settings.ts";

const MAX_QUEUED_BYTES = 4 * MIB;
/** What a queued packet takes besides its bytes. */
const PACKET_OVERHEAD_BYTES = 256;
const TCP_WRITE_BYTES = 16 * 1024;
/** Up to this size, a loop is quicker than a call that copies. */
const SHORT_BYTES = 96;

interface Packet {
  readonly bytes: Buffer;
  readonly lines: number;
}

export class Destination {
  readonly endpoint: string;
  readonly #accounts: Accounts;
  readonly #raise: RaiseAlert;
  readonly #link: Link;
  readonly #memory = new MemoryClaim("queues");
  /** The packet that is being filled. */
  readonly #open: Buffer;
  #length = 0;
  #lines = 0;
  /** Packets that wait for the link to be ready. */
  readonly #waiting: Packet[] = [];
  #waitingBytes = 0;
  #isClosed = false;

  constructor(
    server: HostPort,
    { protocol, family, packetBytes }: TargetSettings,
    accounts: Accounts,
    raise: RaiseAlert,
  ) {
    this.endpoint = formatHostPort(server);
    this.#accounts = accounts;
    this.#raise = raise;
    this.#open = Buffer.alloc(protocol === "udp" ? packetBytes : TCP_WRITE_BYTES);
    this.#link = new (protocol === "udp" ? UdpLink : TcpLink)(server, family, {
      onReady: () => this.#sendWaiting(),
      onError: (error) => this.#warn(error),
    });
    this.#link.maintain();
  }

  get isIdle(): boolean {
    return this.#lines === 0 && this.#queuedBytes === 0;
  }

  add(input: Buffer, start: number, end: number): void {
    const open = this.#open;
    const size = end - start + 1;
    if (this.#length + size > open.length) this.#endPacket();
    if (size > open.length) {
      this.#post(Buffer.concat([input.subarray(start, end), Buffer.of(NEWLINE)]), 1);
      return;
    }
    let to = this.#length;
    if (size > SHORT_BYTES) to += input.copy(open, to, start, end);
    else for (let at = start; at < end; at++) open[to++] = input[at];
    open[to] = NEWLINE;
    this.#length += size;
    this.#lines++;
  }

  /** Sends the packet that is not yet full, and looks after the link. */
  flush(): void {
    this.#endPacket();
    this.#link.maintain();
    this.#memory.set(this.#queuedBytes);
  }

  close(): void {
    this.#isClosed = true;
    for (const { lines } of this.#waiting.splice(0)) this.#drop("shutdown", lines);
    this.#link.close();
    this.#memory.release();
  }

  get #queuedBytes(): number {
    return this.#waitingBytes + this.#link.pendingBytes;
  }

  #endPacket(): void {
    if (this.#lines > 0) this.#post(Buffer.from(this.#open.subarray(0, this.#length)), this.#lines);
    this.#length = 0;
    this.#lines = 0;
  }

  #post(bytes: Buffer, lines: number): void {
    const queued = this.#queuedBytes;
    const size = bytes.length + PACKET_OVERHEAD_BYTES;
    this.#memory.set(queued);
    if (queued + size > MAX_QUEUED_BYTES) this.#drop("queue_full", lines);
    else if (queued > 0 && !this.#memory.tryAdd(size)) this.#drop("memory_limit", lines);
    else if (this.#link.isReady) this.#send({ bytes, lines });
    else {
      this.#waiting.push({ bytes, lines });
      this.#waitingBytes += size;
    }
  }

  #sendWaiting(): void {
    this.#waitingBytes = 0;
    for (const packet of this.#waiting.splice(0)) this.#send(packet);
  }

  #send({ bytes, lines }: Packet): void {
    this.#link.send(bytes, (error) => {
      if (!error) return this.#accounts.add("relay.sent", lines);
      this.#drop(this.#isClosed ? "shutdown" : "send_failed", lines);
      this.#warn(error);
    });
  }

  #drop(reason: RelayDrop, lines: number): void {
    this.#accounts.add(`relay.${reason}`, lines);
    if (reason === "queue_full" || reason === "memory_limit") this.#raise("relay_dropped", () => this.endpoint);
  }

  #warn({ code, message }: NodeJS.ErrnoException): void {
    if (!this.#isClosed) this.#raise("relay_failed", () => `${this.endpoint}: ${code ?? message}`);
  }
}
