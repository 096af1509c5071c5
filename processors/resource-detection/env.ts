import { ConfigError } from "../../config/error.ts";
import { compileRegex } from "../../config/regex.ts";
import type { Detector } from "./detector.ts";

function matchesAny(patterns: readonly string[], key: string): boolean {
  return patterns.some((pattern) => {
    const source = pattern.replace(/[^\w\u0080-\uffff]/g, (c) => (c === "*" ? ".*" : c === "?" ? "." : `\\${c}`));
    return compileRegex(source).matches(key);
  });
}

function parsePair(pair: string, variable: string): [key: string, value: string] {
  const equals = pair.indexOf("=");
  const key = pair.slice(0, Math.max(equals, 0)).trim();
  if (key === "") throw new ConfigError({ message: `${variable} must be key=value pairs with commas between them` });
  try {
    return [
      key,
      decodeURIComponent(
        pair
          .slice(equals + 1)
          .trim()
          .replaceAll("+", " "),
      ),
    ];
  } catch {
    throw new ConfigError({ message: `${variable}: the value of ${key} has a bad % escape; write % as %25` });
  }
}

export const detectEnv: Detector = async (config) => {
  const variable = process.env.OTEL_RESOURCE_ATTRIBUTES?.trim() ? "OTEL_RESOURCE_ATTRIBUTES" : "OTEL_RESOURCE";
  const { included, excluded } = config.env.attributes;
  const serviceName = process.env.OTEL_SERVICE_NAME?.trim();
  const pairs = (process.env[variable] ?? "")
    .split(",")
    .filter((pair) => pair.trim() !== "")
    .map((pair) => parsePair(pair, variable))
    // As the specification has it, this variable wins over a service.name among the pairs.
    .concat(serviceName ? [["service.name", serviceName]] : [])
    .filter(([key]) => (included.length === 0 || matchesAny(included, key)) && !matchesAny(excluded, key));
  return { attributes: Object.fromEntries(pairs) };
};
