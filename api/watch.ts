import { statSync } from "node:fs";

const POLL_MS = 500;
/** A file must stay the same for this long, so that one being written is not read by halves. */
const SETTLE_MS = 100;

function stateOf(path: string): { readonly signature: string; readonly changedMs: number } {
  try {
    const { dev, ino, size, mtimeMs, ctimeMs } = statSync(path);
    return { signature: [dev, ino, size, mtimeMs, ctimeMs].join(), changedMs: ctimeMs };
  } catch {
    return { signature: "missing", changedMs: 0 };
  }
}

/**
 * Notices changed files by polling `stat`, which follows every link in the path. It therefore sees an editor's
 * rename, Kubernetes' swap of a directory link and a write over NFS alike, which `fs.watch` does not.
 */
export class FileWatcher {
  readonly #onChange: () => Promise<unknown>;
  #known = new Map<string, string>();
  #timer?: NodeJS.Timeout;
  #closed = false;

  /** `onChange` is never called again before it has settled. */
  constructor(onChange: () => Promise<unknown>) {
    this.#onChange = onChange;
    this.#scheduleCheck(POLL_MS);
  }

  /** Watches these files from now on. One that is new here and changed after `readAtMs` counts as changed. */
  track(paths: readonly string[], readAtMs: number): void {
    const first = (path: string): string => {
      const { signature, changedMs } = stateOf(path);
      return changedMs >= readAtMs + 1 ? "changed while it was read" : signature;
    };
    this.#known = new Map(paths.map((path) => [path, this.#known.get(path) ?? first(path)]));
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #scheduleCheck(delayMs: number, settling = false): void {
    if (!this.#closed) this.#timer = setTimeout(() => this.#check(settling), delayMs).unref();
  }

  async #check(settling: boolean): Promise<void> {
    let changed = false;
    for (const [path, known] of this.#known) {
      const { signature } = stateOf(path);
      changed ||= signature !== known;
      this.#known.set(path, signature);
    }
    if (settling && !changed) await this.#onChange().catch(() => {});
    this.#scheduleCheck(changed ? SETTLE_MS : POLL_MS, changed);
  }
}
