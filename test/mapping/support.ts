import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/agent.ts";

export function mappingFileOf(text) {
  const file = join(tempDir(), "mapping.yaml");
  writeFileSync(file, text);
  return file;
}

export function fencedBlocks(page, language) {
  return [...page.matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .filter(([, name]) => name === language)
    .map(([, , text]) => text);
}
