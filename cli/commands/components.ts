import { stringify } from "yaml";
import { loadCatalog } from "../../api/catalog.ts";
import { GATES } from "../../config/gates.ts";
import { VERSION } from "../../config/package.ts";
import { SCHEMES } from "../../config/providers.ts";
import type { ComponentKind } from "../../model/component.ts";
import type { ConfigOptions } from "../options.ts";

export async function components(options: ConfigOptions): Promise<void> {
  const catalog = await loadCatalog(options.plugin);
  const list = (kind: ComponentKind): object[] =>
    catalog
      .filter((entry) => entry.kind === kind)
      .map(({ types: [name, ...aliases] }) => ({ name, ...(aliases.length > 0 && { aliases }) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  const description = {
    buildinfo: { command: "otel-statsd", description: "StatsD and DogStatsD agent", version: VERSION },
    receivers: list("receiver"),
    processors: list("processor"),
    exporters: list("exporter"),
    connectors: [],
    extensions: list("extension"),
    providers: SCHEMES.map((scheme) => ({ scheme })),
    feature_gates: Object.entries(GATES).map(([id, description]) => ({ id, description })),
  };
  process.stdout.write(stringify(description));
}
