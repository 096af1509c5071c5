/** Datagrams that the kernel dropped because the socket's buffer was full. Only Linux tells. */
import { readFileSync } from "node:fs";
import type { Accounts } from "../../accounts.ts";

const UPDATE_MS = 1000;

/** Adds the growth of the kernel's count, which is 32 bits wide, to the accounts. */
export class DropCounter {
  readonly #accounts: Accounts;
  readonly #read: () => number;
  readonly #timer: NodeJS.Timeout;
  #packets = 0;

  /** An inherited socket's count includes the drops of earlier agents, which have counted them. */
  constructor(accounts: Accounts, read: () => number, isActivated = false) {
    if (isActivated && accounts.get("socketDrops") === 0) accounts.set("socketDrops", read());
    this.#accounts = accounts;
    this.#read = read;
    this.#timer = setInterval(() => {
      // A buffer cannot overflow unless packets arrive, so an idle agent need not ask.
      if (accounts.get("packets") !== this.#packets) this.update();
    }, UPDATE_MS);
  }

  update(): void {
    const accounts = this.#accounts;
    const total = this.#read();
    accounts.add("kernelDrops", Math.max((total - accounts.get("socketDrops")) | 0, 0));
    accounts.set("socketDrops", total);
    this.#packets = accounts.get("packets");
  }

  /** The sockets close, and the next ones count from 0. */
  stop(): void {
    clearInterval(this.#timer);
    this.#accounts.set("socketDrops", 0);
  }
}

/** The columns of a row in `/proc/net/udp` or `/proc/net/tcp`. */
export const INET_COLUMN = { local: 1, state: 3, inode: 9, drops: 12 };

export function socketTable(name: string): string[][] {
  return readProcFile(`/proc/self/net/${name}`)
    .split("\n")
    .map((row) => row.trim().split(/\s+/));
}

/** The drops of the process's UDP sockets on a port, for a reader that cannot ask its sockets. */
export function dropsFromProc(port: number, ownInodes: ReadonlySet<string | undefined>): number {
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  return ["udp", "udp6"]
    .flatMap(socketTable)
    .filter((row) => row[INET_COLUMN.local]?.endsWith(suffix) && ownInodes.has(row[INET_COLUMN.inode]))
    .reduce((sum, row) => sum + Number(row[INET_COLUMN.drops]), 0);
}

/** systemd can give a socket a buffer beyond `rmem_max`, which a request of the agent's would shrink. */
export function wouldEnlarge(grantedBytes: number, requestedBytes: number): boolean {
  return Math.min(requestedBytes, Number(readProcFile("/proc/sys/net/core/rmem_max"))) > grantedBytes;
}

/** Empty where there is no such file. */
export function readProcFile(file: string): string {
  try {
    return readFileSync(file, "latin1");
  } catch {
    return "";
  }
}
