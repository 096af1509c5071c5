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

  constructor(accounts: Accounts, read: () => number) {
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

/** The drops of the UDP sockets on a port, for a reader that cannot ask its sockets. */
export function dropsFromProc(port: number): number {
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  return ["/proc/net/udp", "/proc/net/udp6"]
    .flatMap((file) => readProcFile(file).split("\n"))
    .map((row) => row.trim().split(/\s+/))
    .filter(([, local]) => local?.endsWith(suffix))
    .reduce((sum, columns) => sum + Number(columns.at(-1)), 0);
}

/** Empty where there is no such file. */
export function readProcFile(file: string): string {
  try {
    return readFileSync(file, "latin1");
  } catch {
    return "";
  }
}
