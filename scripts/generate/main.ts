/** Writes the files that are derived from the components' schemas. */
import { mkdirSync, writeFileSync } from "node:fs";
import { builtIns } from "../../registry.ts";
import { renderConfigKeys } from "./config-keys.ts";
import { renderJsonSchema } from "./json-schema.ts";
import { renderReference } from "./reference.ts";

const root = new URL("../../", import.meta.url);
mkdirSync(new URL("docs", root), { recursive: true });
writeFileSync(new URL("config.schema.json", root), await renderJsonSchema(builtIns));
writeFileSync(new URL("docs/reference.md", root), await renderReference(builtIns));
writeFileSync(new URL("api/config-keys.ts", root), await renderConfigKeys(builtIns));
