import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand, tempDir } from "../support/agent.ts";

export function readProjectFile(path) {
  return readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
}

export function fileOf(text) {
  const file = join(tempDir(), "config.yaml");
  writeFileSync(file, text);
  return file;
}

/** What `validate` says of a config's text. A clean one gives `CLEAN`. */
export async function validate(text, env = {}) {
  const { code, stderr } = await runCommand(["validate", "--config", fileOf(text)], { env });
  return { code, stderr };
}

export const CLEAN = { code: 0, stderr: "" };
