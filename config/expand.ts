/** Replaces `${...}` references and `$$` in a config's values. */
import { ConfigError, type ConfigProblem } from "./error.ts";
import { type Retrieved, retrieve } from "./providers.ts";
import { type Layer, problemsOf } from "./sources.ts";
import { isMapping, type Path, pathKey, sharedDepth } from "./tree.ts";
import { parseYaml, type YamlDocument } from "./yaml.ts";

/** Far beyond any real nesting, and soon reached by a reference that leads back to itself. */
const MAX_DEPTH = 20;

/** A value that was one whole reference. The tree holds its YAML reading; a string key takes `text` instead. */
export interface Origin {
  readonly text: string;
  /** Such as `env:PORT`. */
  readonly name: string;
}

export interface Expansion {
  readonly value: unknown;
  /** By `pathKey`. */
  readonly origins: ReadonlyMap<string, Origin>;
  /** Positions within the files that were included as maps or lists. */
  readonly layers: readonly Layer[];
  readonly files: readonly string[];
  readonly problems: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
}

export async function expand(tree: unknown): Promise<Expansion> {
  const expander = new Expander();
  const value = await expander.value(tree, [], 0);
  const { origins, layers, files, problems, warnings } = expander;
  return { value, origins, layers, files, problems, warnings };
}

class Expander {
  readonly origins = new Map<string, Origin>();
  readonly layers: Layer[] = [];
  readonly files: string[] = [];
  readonly problems: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];

  async value(value: unknown, path: Path, depth: number): Promise<unknown> {
    if (Array.isArray(value)) return Promise.all(value.map((item, index) => this.value(item, [...path, index], depth)));
    if (isMapping(value)) {
      const entries = Object.entries(value).map(async ([key, item]) => [
        key,
        await this.value(item, [...path, key], depth),
      ]);
      return Object.fromEntries(await Promise.all(entries));
    }
    if (typeof value !== "string" || !value.includes("$")) return value;
    const expanding = this.#string(value, path, depth);
    if (depth > 0) return expanding;
    return expanding.catch((error) => {
      this.problems.push(...problemsOf(error).map((problem) => ({ ...problem, path })));
      return value;
    });
  }

  async #string(text: string, path: Path, depth: number): Promise<unknown> {
    const isWhole = text.startsWith("${") && closingBrace(text, 0) === text.length - 1;
    if (!isWhole) return this.#text(text, path, depth);
    const { text: content = "", name, file } = await this.#reference(text.slice(2, -1), path, depth);
    const document = tryYaml(content, name);
    if (document === undefined || typeof document.value === "string") return this.#string(content, path, depth + 1);
    if (file !== undefined && typeof document.value === "object") this.layers.push(includedAt(path, document));
    const value = await this.value(document.value, path, depth + 1);
    // In a map or a list, what looks like a faulty reference may be only a comment.
    const original = await new Expander().#text(content, path, depth + 1).catch(() => content);
    this.origins.set(pathKey(path), { text: original, name });
    return value;
  }

  async #text(text: string, path: Path, depth: number): Promise<string> {
    let result = "";
    let from = 0;
    for (let at = text.indexOf("$"); at !== -1; at = text.indexOf("$", from)) {
      result += text.slice(from, at);
      const end = text[at + 1] === "{" ? closingBrace(text, at) : -1;
      if (end === -1) {
        result += "$";
        from = text[at + 1] === "$" ? at + 2 : at + 1;
      } else {
        const { text: content = "" } = await this.#reference(text.slice(at + 2, end), path, depth);
        result += await this.#text(content, path, depth + 1);
        from = end + 1;
      }
    }
    return result + text.slice(from);
  }

  async #reference(inner: string, path: Path, depth: number): Promise<Retrieved> {
    if (depth >= MAX_DEPTH) throw new ConfigError({ message: "a ${...} reference leads back to itself" });
    const uri = await this.#text(inner, path, depth + 1);
    if (uri.includes("$")) throw new ConfigError({ message: "a ${...} reference cannot contain a $" });
    const colon = uri.indexOf(":");
    if (colon !== -1 && uri[colon + 1] === "-" && !["yaml", "file"].includes(uri.slice(0, colon))) {
      throw new ConfigError({ message: "a default needs the scheme: write ${env:NAME:-default}" });
    }
    const [scheme, rest] = [colon === -1 ? "env" : uri.slice(0, colon), uri.slice(colon + 1)];
    // Before it is read, so that `--watch` also waits for a file that is missing.
    if (scheme === "file") this.files.push(rest);
    const retrieved = await retrieve(scheme, rest);
    if (retrieved.text === undefined) {
      const { name } = retrieved;
      this.warnings.push({
        path,
        message: `\${${name}} is not set, so it is empty; set it or write \${${name}:-default}`,
      });
    }
    return retrieved;
  }
}

/** The index of the `}` that closes the `${` at `start`, or -1. */
function closingBrace(text: string, start: number): number {
  let open = 0;
  for (let at = start; at < text.length; at++) {
    if (text.startsWith("${", at)) open++;
    else if (text[at] === "}" && --open === 0) return at;
  }
  return -1;
}

function tryYaml(text: string, name: string): YamlDocument | undefined {
  try {
    return parseYaml(text, name);
  } catch {
    return undefined;
  }
}

function includedAt(root: Path, document: YamlDocument): Layer {
  return {
    value: document.value,
    find(path) {
      if (sharedDepth(root, path) < root.length) return undefined;
      const { position, depth } = document.find(path.slice(root.length));
      return depth === 0 ? undefined : { position, depth: root.length + depth };
    },
  };
}
