/** Reads kubectl's config files. Where several define a name, the first wins. */
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { parse } from "yaml";
import { ConfigError } from "../../../config/error.ts";
import { clientTls, loadClientTls } from "../../../net/tls.ts";
import type { ApiServer } from "./request.ts";
import { bearerFrom } from "./token.ts";

type Section = "context" | "cluster" | "user";
type Settings = Readonly<Record<string, unknown>>;

interface Kubeconfig {
  readonly file: string;
  readonly content: Settings;
}

/** Leaving any of these out would change who the agent is, or the way that it takes. */
const UNSUPPORTED = ["exec", "auth-provider", "username", "as", "as-uid", "as-groups", "as-user-extra", "proxy-url"];

function fail(message: string): never {
  throw new ConfigError({ message: `kubeconfig: ${message}` });
}

function read(file: string): Kubeconfig {
  try {
    return { file, content: parse(readFileSync(file, "utf8"), { logLevel: "error" }) ?? {} };
  } catch (error) {
    // The parser's message quotes the file, which holds secrets.
    const { syscall, code } = error as NodeJS.ErrnoException;
    return fail(`cannot read ${file}: ${syscall ? code : "it is not YAML"}`);
  }
}

/** A named context, cluster or user. */
class Entry {
  readonly #settings: Settings;
  readonly #directory: string;

  constructor(configs: readonly Kubeconfig[], section: Section, name: string) {
    const [found] = configs.flatMap(({ file, content }) =>
      [content[`${section}s`] as Settings[] | undefined]
        .flat()
        .filter((entry) => entry?.name === name)
        .map((entry) => ({ file, settings: (entry?.[section] ?? {}) as Settings })),
    );
    if (!found) fail(`there is no ${section} named "${name}"`);
    const refused = UNSUPPORTED.find((key) => found.settings[key]);
    if (refused) fail(`${refused} in the ${section} "${name}" is not supported; use a token or a client certificate`);
    this.#settings = found.settings;
    this.#directory = dirname(found.file);
  }

  text(key: string): string | undefined {
    return this.#settings[key] ? String(this.#settings[key]) : undefined;
  }

  path(key: string): string | undefined {
    const path = this.text(key);
    return path && resolve(this.#directory, path);
  }

  /** The setting of a `tls` section for a PEM that is given inline or as a file. */
  pem(key: string, name: "ca" | "cert" | "key"): Settings {
    const data = this.text(`${key}-data`);
    return data ? { [`${name}_pem`]: Buffer.from(data, "base64").toString() } : { [`${name}_file`]: this.path(key) };
  }
}

export function fromKubeconfig(contextName: string): ApiServer {
  const files = (process.env.KUBECONFIG || join(homedir(), ".kube", "config")).split(delimiter);
  const configs = files.filter((file) => existsSync(file)).map(read);
  if (configs.length === 0) fail(`there is no file ${files.join(" or ")}; name one in KUBECONFIG`);
  const name = contextName || configs.map(({ content }) => content["current-context"]).find(Boolean);
  if (!name) fail("there is no current-context; set the processor's context");
  const context = new Entry(configs, "context", String(name));
  const cluster = new Entry(configs, "cluster", context.text("cluster") ?? "");
  const userName = context.text("user");
  const user = userName === undefined ? undefined : new Entry(configs, "user", userName);

  const url = cluster.text("server") ?? "";
  if (!/^https?:/.test(url) || !URL.canParse(url)) fail("the cluster's server is not an http:// or https:// URL");
  const tls = clientTls.parse({
    ...cluster.pem("certificate-authority", "ca"),
    ...user?.pem("client-certificate", "cert"),
    ...user?.pem("client-key", "key"),
    insecure_skip_verify: cluster.text("insecure-skip-tls-verify") === "true",
    server_name_override: cluster.text("tls-server-name"),
  });
  const [token, tokenFile] = [user?.text("token"), user?.path("tokenFile")];
  return {
    url,
    tls: () => loadClientTls(tls, ["kubeconfig"]),
    authorization: () => (tokenFile ? bearerFrom(tokenFile) : token && `Bearer ${token}`),
  };
}
