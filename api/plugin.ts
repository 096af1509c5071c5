/** Finds a plugin's module and the factories that it exports. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Factory } from "../model/component.ts";
import { offerPackageTo } from "./package-hook.ts";

const KINDS: readonly unknown[] = ["receiver", "processor", "exporter", "extension"];

function isFactoryLike(value: unknown): value is Factory {
  return typeof value === "object" && value !== null && "kind" in value && KINDS.includes(value.kind);
}

function checked(factory: unknown): Factory {
  if (!isFactoryLike(factory)) throw new Error("is not a factory; make one with defineExporter or its like");
  const { kind, type, schema, create } = factory;
  if (typeof type !== "string" || !/^[a-zA-Z]\w{0,62}$/.test(type)) {
    throw new Error(`its ${kind} needs a type of letters, digits and underscores that starts with a letter`);
  }
  if (!Object.hasOwn(schema ?? {}, "_zod")) throw new Error(`its ${kind} "${type}" needs a schema made with zod 4`);
  if (typeof create !== "function") throw new Error(`its ${kind} "${type}" needs a create function`);
  return factory;
}

/** The file that `import` would take from a package's `exports`. */
function importTarget(exports: unknown): string | undefined {
  if (typeof exports === "string") return exports;
  if (typeof exports !== "object" || exports === null) return undefined;
  return Object.entries(exports)
    .filter(([key]) => [".", "node", "import", "default"].includes(key))
    .map(([, target]) => importTarget(target))
    .find((target) => target !== undefined);
}

/** Node 20 resolves from a chosen directory only as `require` does, which misses packages made for `import` alone. */
function packageFile(name: string): string | undefined {
  const require = createRequire(join(process.cwd(), "/"));
  for (const directory of require.resolve.paths(name) ?? []) {
    const manifest = join(directory, name, "package.json");
    if (!existsSync(manifest)) continue;
    const target = importTarget(JSON.parse(readFileSync(manifest, "utf8")).exports);
    if (target !== undefined) return join(directory, name, target);
    break;
  }
  try {
    return require.resolve(name);
  } catch {
    return undefined;
  }
}

/** A package is looked for from the working directory, and then from where the agent is installed. */
function moduleUrl(specifier: string): string {
  if (specifier.startsWith("file:")) return specifier;
  const isPath =
    /^(\.|\/|[a-zA-Z]:[\\/])/.test(specifier) || (/\.[cm]?[jt]s$/.test(specifier) && existsSync(specifier));
  if (isPath && !existsSync(specifier)) throw new Error(`there is no file ${resolve(specifier)}`);
  const file = isPath ? resolve(specifier) : packageFile(specifier);
  if (file !== undefined) return pathToFileURL(file).href;
  try {
    return import.meta.resolve(specifier);
  } catch {
    throw new Error("no such package is installed; install it, or start a file's path with ./");
  }
}

/** A module may export factories by name or as its default, alone or in arrays. */
export async function factoriesOf(plugin: string | Factory): Promise<Factory[]> {
  if (typeof plugin !== "string") return [checked(plugin)];
  const url = moduleUrl(plugin);
  offerPackageTo(url);
  const module = await import(url);
  // What a CommonJS module exports by name is found on its default export.
  const exported = [...Object.values(module), ...Object.values(module.default ?? {})];
  const factories = exported.flat().filter(isFactoryLike);
  if (factories.length === 0) throw new Error("exports no factory; export the result of defineExporter or its like");
  return factories.map(checked);
}
