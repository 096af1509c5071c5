/** OpenTelemetry's standard `OTEL_EXPORTER_OTLP_*` variables, as an exporter's section of a config. */
import { ConfigError } from "../config/error.ts";
import type { Mapping } from "../config/tree.ts";

const PREFIX = "OTEL_EXPORTER_OTLP_";
const TLS_FILES = { CERTIFICATE: "ca_file", CLIENT_CERTIFICATE: "cert_file", CLIENT_KEY: "key_file" };
const SETTINGS = ["ENDPOINT", "PROTOCOL", "HEADERS", "COMPRESSION", "TIMEOUT", "INSECURE", "TEMPORALITY_PREFERENCE"];

export interface OtlpExport {
  readonly id: "otlp_grpc" | "otlp_http";
  readonly section: Mapping;
  /** The backend wants totals, and StatsD gives deltas. */
  readonly cumulative: boolean;
}

interface Variable {
  readonly name: string;
  readonly text: string;
}

/** Undefined if no variable asks for OTLP. Throws a `ConfigError` that names a faulty variable and never quotes it. */
export function otlpExportFrom(env: NodeJS.ProcessEnv): OtlpExport | undefined {
  // The form for metrics wins, and an empty variable counts as unset.
  const read = (setting: string): Variable | undefined =>
    [`${PREFIX}METRICS_${setting}`, PREFIX + setting]
      .map((name) => ({ name, text: env[name]?.trim() ?? "" }))
      .find(({ text }) => text !== "");
  const chosen = env.OTEL_METRICS_EXPORTER?.toLowerCase().match(/[^\s,]+/g);
  if (!(chosen?.includes("otlp") ?? [...SETTINGS, ...Object.keys(TLS_FILES)].some(read))) return undefined;

  const protocol = choice(read("PROTOCOL"), ["http/protobuf", "http/json", "grpc"]) ?? "http/protobuf";
  const temporality = choice(read("TEMPORALITY_PREFERENCE"), ["cumulative", "delta", "lowmemory"]) ?? "cumulative";
  const tls = Object.fromEntries(
    Object.entries(TLS_FILES).map(([setting, key]) => [key, literal(read(setting)?.text)]),
  );
  const shared = {
    headers: headersOf(read("HEADERS")),
    compression: choice(read("COMPRESSION"), ["gzip", "none"]),
    timeout: timeoutOf(read("TIMEOUT")),
  };
  const cumulative = temporality === "cumulative";
  const endpoint = read("ENDPOINT");
  if (protocol !== "grpc") {
    const encoding = protocol === "http/json" ? "json" : "proto";
    return { id: "otlp_http", section: { ...httpEndpoint(endpoint), encoding, tls, ...shared }, cumulative };
  }
  const target = endpoint?.text.replace(/\/$/, "") ?? "http://localhost:4317";
  const scheme = /^https?(?=:\/\/)/.exec(target)?.[0];
  if (endpoint !== undefined && scheme !== undefined && /^https?:\/\/.*\//.test(target)) {
    refuse(endpoint, "has a path, which gRPC does not take; remove it, or use the protocol http/protobuf");
  }
  const insecure = scheme === undefined ? choice(read("INSECURE"), ["true", "false"]) === "true" : scheme === "http";
  return { id: "otlp_grpc", section: { endpoint: literal(target), tls: { ...tls, insecure }, ...shared }, cumulative };
}

function refuse({ name }: Variable, message: string): never {
  throw new ConfigError({ position: name, message });
}

/** A config's strings are expanded, and these are not meant to be. */
function literal(text: string | undefined): string | undefined {
  return text?.split("$").join("$$");
}

function choice(variable: Variable | undefined, choices: readonly string[]): string | undefined {
  if (variable === undefined) return undefined;
  const text = variable.text.toLowerCase();
  return choices.includes(text) ? text : refuse(variable, `must be one of ${choices.join(", ")}`);
}

/** The general variable is a base URL, and the one for metrics is the whole URL. */
function httpEndpoint(variable: Variable | undefined): Mapping {
  if (variable === undefined) return { endpoint: "http://localhost:4318" };
  if (!/^https?:\/\//i.test(variable.text) || !URL.canParse(variable.text)) {
    refuse(variable, `must be a URL such as http://localhost:4318; for gRPC, also set ${PREFIX}PROTOCOL=grpc`);
  }
  return { [variable.name.includes("METRICS") ? "metrics_endpoint" : "endpoint"]: literal(variable.text) };
}

function timeoutOf(variable: Variable | undefined): string | undefined {
  if (variable === undefined) return undefined;
  return /^\d{1,9}$/.test(variable.text) ? `${variable.text}ms` : refuse(variable, "must be a number of milliseconds");
}

function headersOf(variable: Variable | undefined): Mapping | undefined {
  if (variable === undefined) return undefined;
  const pairs = variable.text.split(",").filter((pair) => pair.trim() !== "");
  const entries = pairs.map((pair) => {
    const [, name, value] =
      /^\s*([\w!#$%&'*+.^`|~-]+)\s*=(.*)$/s.exec(pair) ??
      refuse(variable, "must be name=value pairs with commas between; write a comma in a value as %2C");
    try {
      return [name, literal(decodeURIComponent(value.trim()))];
    } catch {
      return refuse(variable, "has a % that starts no escape; write it as %25");
    }
  });
  return Object.fromEntries(entries);
}
