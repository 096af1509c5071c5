export interface HostPort {
  /** Without brackets. Empty means every interface. */
  readonly host: string;
  readonly port: number;
}

/** Reads `host:port`, `[v6]:port` or `:port`. */
export function parseHostPort(text: string): HostPort | undefined {
  const match = /^(?:\[([^\]\s]+)\]|([^:[\]\s/]*)):(\d{1,5})$/.exec(text);
  if (match === null || Number(match[3]) > 65_535) return undefined;
  return { host: match[1] ?? match[2], port: Number(match[3]) };
}

export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

const BIND_ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: "the address is already in use; stop the other program or choose another endpoint",
  EACCES: "permission denied; ports below 1024 and protected directories need more privileges",
  EADDRNOTAVAIL: "no interface of this host has that address",
  EAFNOSUPPORT: "this host does not support that address family",
  ENOTFOUND: "the host name does not resolve",
  ENOENT: "the directory does not exist",
};

/** Says why an address could not be bound, and the likely fix. */
export function describeBindError(address: string, error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return `cannot listen on ${address}: ${BIND_ADVICE[code] ?? message}`;
}
