import { readFileSync } from "node:fs";
import { ConfigError } from "../../../config/error.ts";

/** The `Authorization` header for the token that the file holds now. */
export function bearerFrom(file: string): string {
  let token: string;
  try {
    token = readFileSync(file, "utf8").trim();
  } catch (error) {
    throw new ConfigError({ message: `cannot read the token for the Kubernetes API: ${(error as Error).message}` });
  }
  if (!/^[\x21-\x7e]+$/.test(token)) throw new ConfigError({ message: `${file} holds no token` });
  return `Bearer ${token}`;
}
