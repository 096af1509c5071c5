/** The component types that a config may name: the built-ins, and those of plugins. */
import { ConfigError, type ConfigProblem } from "../config/error.ts";
import type { CatalogEntry, Factory } from "../model/component.ts";
import { errorText } from "../model/text.ts";
import { builtIns } from "../registry.ts";

/** Each plugin is a factory, or the file or package that exports some. Throws every problem at once. */
export async function loadCatalog(plugins: readonly (string | Factory)[] = []): Promise<CatalogEntry[]> {
  const catalog = [...builtIns];
  const problems: ConfigProblem[] = [];
  const added = new Set<Factory>();
  for (const plugin of plugins) {
    try {
      const { factoriesOf } = await import("./plugin.ts");
      for (const factory of await factoriesOf(plugin)) {
        if (!added.has(factory)) catalog.push(entryFor(factory, catalog));
        added.add(factory);
      }
    } catch (error) {
      problems.push({ message: `plugin${typeof plugin === "string" ? ` ${plugin}` : ""}: ${errorText(error)}` });
    }
  }
  if (problems.length > 0) throw new ConfigError(problems);
  return catalog;
}

function entryFor(factory: Factory, catalog: readonly CatalogEntry[]): CatalogEntry {
  const { kind, type } = factory;
  if (catalog.some((entry) => entry.kind === kind && entry.types.includes(type))) {
    throw new Error(`there is already ${kind.startsWith("e") ? "an" : "a"} ${kind} of type "${type}"; choose another`);
  }
  return { kind, types: [type], load: async () => factory };
}
