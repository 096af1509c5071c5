import { normalize } from "node:path";
import { getAttribute } from "../../model/attributes.ts";
import type { Resource } from "../../model/metrics.ts";
import type { FileConfig } from "./config.ts";
import { OutputFile, type OutputOptions } from "./output-file.ts";

/** The files of `group_by`. They are always appended to, since any of them may be closed and opened again. */
export class FileGroups {
  readonly #config: FileConfig;
  readonly #options: OutputOptions;
  /** Least recently used first. */
  readonly #files = new Map<string, OutputFile>();

  constructor(config: FileConfig, options: OutputOptions) {
    this.#config = config;
    this.#options = { ...options, directoryMode: config.directory_permissions };
  }

  /** Undefined when the resource lacks the attribute, or its value would lead out of the configured directory. */
  fileFor(resource: Resource): OutputFile | undefined {
    const segment = getAttribute(resource.attributes, this.#config.group_by.resource_attribute);
    if (typeof segment !== "string" || segment.includes("\0")) return undefined;
    const [prefix, suffix] = this.#config.path.split("*");
    const lastOfPrefix = prefix.slice(prefix.search(/[^/\\]*$/));
    if ((lastOfPrefix + segment + suffix).split(/[/\\]/).includes("..")) return undefined;
    return this.#use(normalize(prefix + segment + suffix));
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
    this.#files.clear();
  }

  #use(path: string): OutputFile {
    const file = this.#files.get(path) ?? new OutputFile(path, this.#options);
    this.#files.delete(path);
    if (this.#files.size >= this.#config.group_by.max_open_files) {
      const [[oldestPath, oldest]] = this.#files;
      this.#files.delete(oldestPath);
      oldest.close();
    }
    this.#files.set(path, file);
    return file;
  }
}
