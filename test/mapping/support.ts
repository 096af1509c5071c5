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

export const codeIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code.replaceAll("⏎", "\n"));

/** The cells of each row of the page's tables that begin with this header. */
export function tableRows(page, header) {
  return page
    .split("\n\n")
    .filter((block) => block.startsWith(header))
    .flatMap((table) => table.trim().split("\n").slice(2))
    .map((row) =>
      row
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll("\\|", "|")),
    );
}
