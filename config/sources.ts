/** `--config` and `--set` values as layers, which merge in order. */
import { existsSync } from "node:fs";
import { ConfigError, type ConfigProblem } from "./error.ts";
import { MAX_TOP_KEYS } from "./limits.ts";
import { retrieve, SCHEMES } from "./providers.ts";
import { isMapping, type Mapping, merge, nest, type Path, sharedDepth } from "./tree.ts";
import { type Found, parseYaml, parseYamlMap } from "./yaml.ts";

export interface Layer {
  readonly value: unknown;
  readonly file?: string;
  find(path: Path): Found | undefined;
}

/** Throws one `ConfigError` with the problems of all sources. */
export async function readLayers(sources: readonly string[], sets: readonly string[]): Promise<Layer[]> {
  const results = await Promise.allSettled([...sources.map(readSource), ...sets.map(async (set) => readSet(set))]);
  const problems = results.flatMap((result) => (result.status === "rejected" ? problemsOf(result.reason) : []));
  if (problems.length > 0) throw new ConfigError(problems);
  return results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
}

/** The problems of a `ConfigError`. Any other error is a defect, and is thrown again. */
export function problemsOf(error: unknown): readonly ConfigProblem[] {
  if (error instanceof ConfigError) return error.problems;
  throw error;
}

/** The layer that has most of the path; among equals the last, since its value is the one in force. */
export function locateIn(layers: readonly Layer[], path: Path): string | undefined {
  let best: Found | undefined;
  for (const layer of layers) {
    const found = layer.find(path);
    if (found !== undefined && found.depth >= (best?.depth ?? 0)) best = found;
  }
  return best?.position;
}

async function readSource(uri: string): Promise<Layer> {
  // A scheme has at least two letters, so a Windows drive is none.
  const scheme = /^([a-zA-Z][a-zA-Z\d+.-]+):/.exec(uri)?.[1];
  const isPath = scheme === undefined || (!SCHEMES.includes(scheme) && existsSync(uri));
  if (!isPath && !SCHEMES.includes(scheme)) {
    throw new ConfigError({
      position: `--config ${scheme}:`,
      message: `unknown scheme; give a file's path, or one of ${SCHEMES.join(":, ")}:`,
    });
  }
  const { text, name, file } = await (isPath ? retrieve("file", uri) : retrieve(scheme, uri.slice(scheme.length + 1)));
  if (text === undefined) throw new ConfigError({ position: name, message: "is not set; put the config's YAML in it" });
  const document = parseYamlMap(text, name);
  const value = document.value ?? {};
  if (!isMapping(value)) {
    throw new ConfigError({
      position: document.locate([]),
      message: "a config is a map with the keys receivers, exporters and service; put a space after each colon",
    });
  }
  if (Object.keys(value).length > MAX_TOP_KEYS) {
    throw new ConfigError({
      position: name,
      message: `is not a config: it has more than ${MAX_TOP_KEYS} keys at the top`,
    });
  }
  const find = (path: Path): Found => findNested(value, path, document.find);
  return { value: nestKeys(value), file, find };
}

/** `a::b: v` is short for `a: {b: v}`. */
function nestKeys(mapping: Mapping): unknown {
  return Object.entries(mapping).reduce<unknown>((tree, [key, value]) => merge(tree, nest(key.split("::"), value)), {});
}

function findNested(mapping: Mapping, path: Path, find: (path: Path) => Found): Found {
  for (let length = path.length; length > 1; length--) {
    const key = path.slice(0, length).join("::");
    if (!Object.hasOwn(mapping, key)) continue;
    const { position, depth } = find([key, ...path.slice(length)]);
    return { position, depth: depth + length - 1 };
  }
  return find(path);
}

function readSet(assignment: string): Layer {
  const split = assignment.indexOf("=");
  if (split < 1) {
    throw new ConfigError({
      position: "--set",
      message: "needs key=value, as in --set receivers.statsd.aggregation_interval=10s",
    });
  }
  const key = assignment.slice(0, split).trim();
  const keys = key.split(key.includes("::") ? "::" : ".");
  const { value } = parseYaml(assignment.slice(split + 1), `--set ${key}`);
  const find = (path: Path): Found | undefined => {
    const depth = sharedDepth(keys, path);
    if (depth === keys.length) return { position: "--set", depth: Number.POSITIVE_INFINITY };
    // Short of a whole match, a file that has as much of the path is the better place to point at.
    return depth === 0 ? undefined : { position: "--set", depth: depth - 0.5 };
  };
  return { value: nest(keys, value), find };
}
