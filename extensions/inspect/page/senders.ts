import { counted } from "../common/format.ts";

const MAX_HOSTS = 1000;
const MAX_PORTS = 100;

export function hostOf(sender: string): string {
  return sender.replace(/:\d+$/, "");
}

/** Who sent the lines seen so far. Many clients open a socket for each line, so senders are grouped by host. */
export class Senders {
  lines = 0;
  readonly #hosts = new Map<string, { lines: number; readonly addresses: Set<string> }>();

  add(sender: string): void {
    this.lines++;
    const host = this.#hosts.get(hostOf(sender)) ?? { lines: 0, addresses: new Set() };
    if (this.#hosts.size < MAX_HOSTS) this.#hosts.set(hostOf(sender), host);
    host.lines++;
    if (host.addresses.size < MAX_PORTS) host.addresses.add(sender);
  }

  /** The busiest, and then the rest as one. */
  shares(limit: number): { sender: string; share: string }[] {
    const hosts = [...this.#hosts].sort(([, a], [, b]) => b.lines - a.lines);
    const shares = hosts.slice(0, limit).map(([host, { lines, addresses }]) => ({
      sender: addresses.size === 1 ? [...addresses][0] : host,
      share: `${Math.round((lines / this.lines) * 100)}%`,
    }));
    return hosts.length > limit
      ? [...shares, { sender: "", share: `+${counted(hosts.length - limit, "host")}` }]
      : shares;
  }
}
