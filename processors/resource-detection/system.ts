import { lookup, lookupService, resolveCname } from "node:dns/promises";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { arch, cpus, hostname, networkInterfaces, platform, release, type, version } from "node:os";
import type { AttributeValue } from "../../model/metrics.ts";
import type { Config } from "./config.ts";
import { type Detector, enabledOnly, SCHEMA_URL } from "./detector.ts";

type Found = Record<string, AttributeValue | undefined>;

/** Node's names that differ from those of the semantic conventions. */
const CONVENTIONAL: Readonly<Record<string, string>> = {
  win32: "windows",
  sunos: "solaris",
  x64: "amd64",
  ia32: "x86",
  arm: "arm32",
  ppc: "ppc32",
};

async function reverseName(): Promise<string> {
  const { address } = await lookup(hostname());
  return (await lookupService(address, 0)).hostname;
}

const NAME_SOURCES = {
  os: async (): Promise<string> => hostname(),
  dns: reverseName,
  lookup: reverseName,
  cname: async (): Promise<string> => (await resolveCname(hostname()))[0],
};

async function hostName(config: Config["system"], signal: AbortSignal): Promise<string> {
  const sources = config.hostname_sources.length > 0 ? config.hostname_sources : (["dns", "os"] as const);
  // A look-up cannot be cancelled, only abandoned. `os` still answers afterwards.
  const timedOut = signal.aborted ? Promise.resolve(undefined) : once(signal, "abort").then(() => undefined);
  for (const source of sources) {
    const asked = NAME_SOURCES[source]().catch(() => undefined);
    const name = await (source === "os" ? asked : Promise.race([asked, timedOut]));
    if (name) return name.replace(/\.$/, "");
  }
  throw new Error(`none of ${sources.join(", ")} gave a host name; add os to system.hostname_sources`);
}

/** Empty on a system that has no such file. */
function readOptional(path: string): Promise<string> {
  return readFile(path, "utf8").catch(() => "");
}

/** The first value of each key in lines of `key=value` or `key : value`. */
async function readFields(path: string): Promise<Map<string, string>> {
  const fields = (await readOptional(path)).matchAll(/^([\w ]+?)[ \t]*[=:] *"?(.*?)"?$/gm);
  return new Map(Array.from(fields, ([, key, value]) => [key, value] as const).reverse());
}

async function operatingSystem(): Promise<Found> {
  const fields = await readFields("/etc/os-release");
  const kernel = `${type()} ${hostname()} ${release()} ${version()}`;
  return {
    "os.type": CONVENTIONAL[platform()] ?? platform(),
    "os.name": fields.get("NAME") ?? type(),
    "os.version": fields.get("VERSION_ID") ?? release(),
    "os.build_id": fields.get("BUILD_ID"),
    "os.description": fields.has("PRETTY_NAME") ? `${fields.get("PRETTY_NAME")} (${kernel})` : kernel,
  };
}

async function processor(): Promise<Found> {
  const fields = await readFields("/proc/cpuinfo");
  return {
    "host.cpu.vendor.id": fields.get("vendor_id"),
    "host.cpu.family": fields.get("cpu family"),
    "host.cpu.model.id": fields.get("model"),
    "host.cpu.model.name": fields.get("model name") ?? cpus()[0]?.model,
    "host.cpu.stepping": fields.get("stepping"),
    "host.cpu.cache.l2.size": Number.parseInt(fields.get("cache size") ?? "", 10) || undefined,
  };
}

function network(): Found {
  const external = Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses.filter(({ internal }) => !internal).map((address) => ({ name, ...address })),
  );
  return {
    "host.interface": [...new Set(external.map(({ name }) => name))],
    "host.ip": external.map(({ address }) => address),
    "host.mac": [...new Set(external.map(({ mac }) => mac.toUpperCase().replaceAll(":", "-")))],
  };
}

export const detectSystem: Detector = async ({ system }, signal) => {
  const switches = system.resource_attributes;
  // Listing interfaces fails in some sandboxes, which must not matter to those who did not ask for it.
  const wantsNetwork = ["host.interface", "host.ip", "host.mac"].some((key) => switches[key].enabled);
  const found = {
    "host.name": switches["host.name"].enabled ? await hostName(system, signal) : undefined,
    "host.arch": CONVENTIONAL[arch()] ?? arch(),
    "host.id": ((await readOptional("/etc/machine-id")) || (await readOptional("/var/lib/dbus/machine-id"))).trim(),
    ...(await operatingSystem()),
    ...(await processor()),
    ...(wantsNetwork ? network() : {}),
  };
  return { attributes: enabledOnly(found, switches), schemaUrl: SCHEMA_URL };
};
