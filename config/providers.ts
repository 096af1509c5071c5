/** The schemes that `--config` and `${...}` share, each giving text. */
import { ConfigError } from "./error.ts";
import { MAX_SOURCE_BYTES, SOURCE_TOO_LARGE } from "./limits.ts";
import { decodeText, readTextFile } from "./text.ts";

export const SCHEMES: readonly string[] = ["env", "file", "http", "https", "yaml"];

const VARIABLE_NAME = /^[a-zA-Z_]\w*$/;
const FETCH_TIMEOUT_MS = 10_000;

export interface Retrieved {
  /** Undefined for a variable that is unset and has no default. */
  readonly text: string | undefined;
  /** What to call the source in messages. It holds no secret. */
  readonly name: string;
  readonly file?: string;
}

/** Throws a `ConfigError` if the source cannot be read. */
export async function retrieve(scheme: string, rest: string): Promise<Retrieved> {
  switch (scheme) {
    case "env":
      return readVariable(rest);
    case "file":
      return { text: readTextFile(rest), name: rest, file: rest };
    case "yaml":
      return { text: rest, name: "yaml" };
    case "http":
    case "https":
      return download(`${scheme}:${rest}`);
    default:
      throw new ConfigError({ message: `unknown scheme; the schemes are ${SCHEMES.join(", ")}` });
  }
}

function readVariable(reference: string): Retrieved {
  const split = reference.indexOf(":-");
  const name = split === -1 ? reference : reference.slice(0, split);
  if (/^\d+$/.test(reference)) {
    throw new ConfigError({ message: `\${${name}} is read as a variable; for a capture write $\${${name}}` });
  }
  if (!VARIABLE_NAME.test(name)) {
    throw new ConfigError({
      message:
        "a variable's name is letters, digits and _, and starts with no digit; " +
        "write ${env:NAME:-default} for a default, or $${ for a literal ${, as in $${1}",
    });
  }
  const fallback = split === -1 ? undefined : reference.slice(split + 2);
  return { text: Object.hasOwn(process.env, name) ? process.env[name] : fallback, name: `env:${name}` };
}

async function download(address: string): Promise<Retrieved> {
  if (!URL.canParse(address)) throw new ConfigError({ message: "the config's address is not a valid URL" });
  const url = new URL(address);
  const name = url.origin + url.pathname;
  const bytes = await fetchBytes(url).catch((error: Error) => {
    const reason = error.cause instanceof Error ? error.cause.message : error.message;
    throw new ConfigError({ message: `cannot fetch ${name}: ${reason}` });
  });
  return { text: decodeText(bytes, name), name };
}

async function fetchBytes(url: URL): Promise<Buffer> {
  // `fetch` refuses a URL with credentials, and its error would quote them.
  const credentials = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  const response = await fetch(url.origin + url.pathname + url.search, {
    headers: url.username === "" && url.password === "" ? {} : { authorization: `Basic ${credentials}` },
    signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
  });
  if (response.status !== 200) {
    await response.body?.cancel();
    throw new Error(`the server answered ${response.status}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_SOURCE_BYTES) throw new Error(SOURCE_TOO_LARGE);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
