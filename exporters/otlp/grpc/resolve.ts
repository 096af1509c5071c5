import { lookup, Resolver } from "node:dns/promises";
import { isIP } from "node:net";

/** The name has no record of that type, which says nothing of the other type. */
const NO_RECORDS = new Set(["ENODATA", "ENOTFOUND"]);

async function askServer(host: string, server: string, signal: AbortSignal): Promise<string[]> {
  const resolver = new Resolver();
  resolver.setServers([server]);
  const cancel = (): void => resolver.cancel();
  const noneIsFine = (error: NodeJS.ErrnoException): string[] => {
    if (NO_RECORDS.has(error.code ?? "")) return [];
    throw error;
  };
  signal.addEventListener("abort", cancel);
  try {
    const answers = [resolver.resolve4(host), resolver.resolve6(host)];
    return (await Promise.all(answers.map((answer) => answer.catch(noneIsFine)))).flat();
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
}

/**
 * Every address of a host, and at least one. Without a `server` it asks the system, so that the hosts file and search
 * domains apply; such a lookup cannot be cancelled, and takes no notice of `signal`.
 */
export async function resolveHost(host: string, server: string | undefined, signal: AbortSignal): Promise<string[]> {
  if (isIP(host)) return [host];
  const addresses = server
    ? await askServer(host, server, signal)
    : (await lookup(host, { all: true })).map(({ address }) => address);
  if (addresses.length === 0) throw new Error(`${host} has no address`);
  return [...new Set(addresses)];
}
