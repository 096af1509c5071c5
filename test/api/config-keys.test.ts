import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { builtIns } from "../../registry.ts";
import { renderConfigKeys } from "../../scripts/generate/config-keys.ts";

test("api/config-keys.ts is true to the schemas", async () => {
  const written = readFileSync(new URL("../../api/config-keys.ts", import.meta.url), "utf8");
  expect(written === (await renderConfigKeys(builtIns)), "run `npm run generate`").toBe(true);
});
