/** Replaces `${...}` references and `$$` in a config's values. */
import { ConfigError, type ConfigProblem } from "./error.ts";
import { MAX_NESTED_REFERENCES, MAX_REFERENCE_DEPTH, MAX_VALUES, sizeOfText } from "./limits.ts";
import { type Retrieved, retrieve } from "./providers.ts";
import { type Layer, problemsOf } from "./sources.ts";
import { isMapping, type Path, pathKey, sharedDepth } from "./tree.ts";
import { parseYaml, type YamlDocument } from "./yaml.ts";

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
  /** By `pathKey`: the name of a reference, such as `env:TOKEN`, that gave the value nothing and has no default. */
  readonly blanks: ReadonlyMap<string, string>;
  /** Positions within the files that were included as maps or lists. */
  readonly layers: readonly Layer[];
  readonly files: readonly string[];
  readonly problems: readonly ConfigProblem[];
  readonly warnings: readonly ConfigProblem[];
}

export async function expand(tree: unknown): Promise<Expansion> {
  const expander = new Expander(new Includes());
  const value = await expander.value(tree, [], []);
  const { origins, blanks, layers, files, problems, warnings } = expander;
  return { value, origins, blanks, layers, files: [...files], problems, warnings };
}

/** The references whose content is being expanded, outermost first. "" stands for one whose own name is. */
type Chain = readonly string[];

/** Reads and parses each source once for a load, and keeps the load within its limits. */
class Includes {
  readonly #retrieved = new Map<string, Promise<Retrieved>>();
  readonly #documents = new Map<Retrieved, YamlDocument | undefined>();
  #size = 0;
  #nested = 0;

  async retrieve(scheme: string, rest: string, chain: Chain): Promise<Retrieved> {
    const uri = `${scheme}:${rest}`;
    const retrieving = this.#retrieved.get(uri) ?? retrieve(scheme, rest);
    this.#retrieved.set(uri, retrieving);
    const retrieved = await retrieving;
    if (chain.includes(uri)) {
      throw new ConfigError({ message: `${retrieved.name} includes itself: a \${...} reference leads back to itself` });
    }
    if (chain.length > 0 && ++this.#nested > MAX_NESTED_REFERENCES) {
      throw new ConfigError({ message: `what the config includes has more than ${MAX_NESTED_REFERENCES} references` });
    }
    this.#count(sizeOfText(retrieved.text ?? ""));
    return retrieved;
  }

  /** Undefined if the text is not YAML. */
  parse(retrieved: Retrieved): YamlDocument | undefined {
    if (!this.#documents.has(retrieved)) this.#documents.set(retrieved, tryYaml(retrieved.text ?? "", retrieved.name));
    const document = this.#documents.get(retrieved);
    this.#count(document?.size ?? 0);
    return document;
  }

  #count(size: number): void {
    this.#size += size;
    if (this.#size > MAX_VALUES) {
      throw new ConfigError({ message: `what the config includes comes to more than ${MAX_VALUES} values` });
    }
  }
}

class Expander {
  readonly origins = new Map<string, Origin>();
  readonly blanks = new Map<string, string>();
  readonly layers: Layer[] = [];
  readonly files = new Set<string>();
  readonly problems: ConfigProblem[] = [];
  readonly warnings: ConfigProblem[] = [];
  readonly #includes: Includes;

  constructor(includes: Includes) {
    this.#includes = includes;
  }

  /** Goes through the tree in order, so that a fault within an included file ends the work on that file. */
  async value(value: unknown, path: Path, chain: Chain): Promise<unknown> {
    if (!hasDollar(value)) return value;
    if (typeof value !== "string") {
      const isList = Array.isArray(value);
      const entries = Object.entries(value as object);
      for (const entry of entries)
        entry[1] = await this.value(entry[1], [...path, isList ? Number(entry[0]) : entry[0]], chain);
      return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
    }
    const expanding = this.#string(value, path, chain);
    if (chain.length > 0) return expanding;
    return expanding.catch((error) => {
      this.problems.push(...problemsOf(error).map((problem) => ({ ...problem, path })));
      return value;
    });
  }

  async #string(text: string, path: Path, chain: Chain): Promise<unknown> {
    if (closingBraces(text).get(0) !== text.length - 1) return this.#text(text, path, chain);
    const [retrieved, within] = await this.#reference(text.slice(2, -1), path, chain);
    const { text: content = "", name, file } = retrieved;
    const document = this.#includes.parse(retrieved);
    if (document === undefined || typeof document.value === "string") return this.#string(content, path, within);
    if (file !== undefined && typeof document.value === "object") this.layers.push(includedAt(path, document));
    const value = await this.value(document.value, path, within);
    // In a map or a list, what looks like a faulty reference may be only a comment.
    const original = await new Expander(this.#includes).#text(content, path, within).catch(() => content);
    this.origins.set(pathKey(path), { text: original, name });
    return value;
  }

  async #text(text: string, path: Path, chain: Chain): Promise<string> {
    const ends = closingBraces(text);
    let result = "";
    let from = 0;
    for (let at = text.indexOf("$"); at !== -1; at = text.indexOf("$", from)) {
      result += text.slice(from, at);
      const end = ends.get(at);
      if (end === undefined) {
        result += "$";
        from = text[at + 1] === "$" ? at + 2 : at + 1;
      } else {
        const [{ text: content = "" }, within] = await this.#reference(text.slice(at + 2, end), path, chain);
        result += await this.#text(content, path, within);
        from = end + 1;
      }
    }
    return result + text.slice(from);
  }

  /** Gives the content, and the chain to expand it with. */
  async #reference(inner: string, path: Path, chain: Chain): Promise<[Retrieved, Chain]> {
    if (chain.length >= MAX_REFERENCE_DEPTH) {
      throw new ConfigError({ message: `\${...} references nest more than ${MAX_REFERENCE_DEPTH} deep` });
    }
    const uri = await this.#text(inner, path, [...chain, ""]);
    if (uri.includes("$")) throw new ConfigError({ message: "a ${...} reference cannot contain a $" });
    const colon = uri.indexOf(":");
    if (colon !== -1 && uri[colon + 1] === "-" && !["yaml", "file"].includes(uri.slice(0, colon))) {
      throw new ConfigError({ message: "a default needs the scheme: write ${env:NAME:-default}" });
    }
    const [scheme, rest] = [colon === -1 ? "env" : uri.slice(0, colon), uri.slice(colon + 1)];
    // Before it is read, so that `--watch` also waits for a file that is missing.
    if (scheme === "file") this.files.add(rest);
    const retrieved = await this.#includes.retrieve(scheme, rest, chain);
    const { text, name } = retrieved;
    if (text === undefined) {
      this.warnings.push({
        path,
        message: `\${${name}} is not set, so it is empty; set it or write \${${name}:-default}`,
      });
    }
    const isMeant = scheme === "yaml" || (scheme === "env" && rest.includes(":-"));
    if (!isMeant && !text?.trim()) this.blanks.set(pathKey(path), name);
    return [retrieved, [...chain, `${scheme}:${rest}`]];
  }
}

function hasDollar(value: unknown): boolean {
  if (typeof value === "string") return value.includes("$");
  return (Array.isArray(value) || isMapping(value)) && Object.values(value).some(hasDollar);
}

/** For the index of each `${` that is closed, the index of its `}`. */
function closingBraces(text: string): Map<number, number> {
  const ends = new Map<number, number>();
  const open: number[] = [];
  for (const { 0: mark, index } of text.matchAll(/\$\{|\}/g)) {
    if (mark !== "}") open.push(index);
    else if (open.length > 0) ends.set(open.pop() as number, index);
  }
  return ends;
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
