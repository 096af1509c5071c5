/** Proxies from the environment, by the rules of Go's `net/http`, which Collector users have set theirs up for. */
import { BlockList, isIP } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import { parseHostPort } from "../config/address.ts";
import { ConfigError } from "../config/error.ts";

const ALWAYS_DIRECT = ["127.0.0.0/8", "::1"];

/** The proxy for a URL, if any. Loopback never has one. Throws a `ConfigError` if the variable is unusable. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv = process.env): URL | undefined {
  const secure = url.protocol === "https:";
  const variable = secure ? "HTTPS_PROXY" : "HTTP_PROXY";
  const proxy = env[variable] || env[variable.toLowerCase()];
  if (!proxy) return undefined;
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const port = Number(url.port || (secure ? 443 : 80));
  const exceptions = [...ALWAYS_DIRECT, ...(env.NO_PROXY || env.no_proxy || "").toLowerCase().split(",")];
  if (host === "localhost" || exceptions.some((entry) => covers(entry.trim(), host, port))) return undefined;
  const text = proxy.includes("://") ? proxy : `http://${proxy}`;
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text);
  // The value may hold a password, so it is not shown.
  throw new ConfigError({ message: `${variable} is not the URL of an http:// or https:// proxy` });
}

function covers(entry: string, host: string, port: number): boolean {
  if (entry === "*") return true;
  const parsed = parseHostPort(entry);
  if (parsed !== undefined && parsed.port !== port) return false;
  const pattern = parsed?.host ?? entry;
  if (pattern === "") return false;
  if (isIP(host)) return inNetwork(host, pattern);
  const domain = pattern.replace(/^\*\./, ".");
  return domain.startsWith(".") ? host.endsWith(domain) : host === domain || host.endsWith(`.${domain}`);
}

function inNetwork(address: string, network: string): boolean {
  const [base, bits] = network.split("/");
  const width = isIP(base) === 4 ? 32 : 128;
  if (!isIP(base) || (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= width))) return false;
  const list = new BlockList();
  list.addSubnet(base, Number(bits ?? width), width === 32 ? "ipv4" : "ipv6");
  return list.check(address, isIP(address) === 4 ? "ipv4" : "ipv6");
}

/** `user:password`, decoded. */
export function credentialsOf(url: URL): string {
  return `${percentDecode(url.username)}:${percentDecode(url.password)}`;
}
