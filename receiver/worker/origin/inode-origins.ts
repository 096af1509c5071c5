/** Finds the container and the pod of a cgroup's inode, which a client sends when it cannot see its container's id. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { MemoryClaim } from "../../../model/memory.ts";
import { type Origin, originOfPath, unlessSame } from "./cgroup-path.ts";

const MAX_CGROUPS = 16_384;
const ENTRY_BYTES = 512;
/** The tree is walked on the ingest thread, so unknown inodes may cause a walk only this often, and for 1% of the time. */
const MIN_GAP_MS = 250;
const GAP_PER_WALK_TIME = 100;
/** Kernels before 5.5 give a removed cgroup's inode to a new one. */
const MAX_AGE_MS = 10_000;
/** A directory has two links, and one more for each directory in it. */
const LINKS_OF_LEAF = 2;

export class InodeOrigins {
  readonly #root: string;
  readonly #memory = new MemoryClaim("cache");
  /** Cgroups that are no container's are here too, so that they cause no walk. */
  #origins = new Map<number, Origin | undefined>();
  #walkedMs = Number.NEGATIVE_INFINITY;
  #gapMs = MIN_GAP_MS;

  /** `root` is where the host's cgroups are mounted. With cgroup v1, clients send the memory controller's inode. */
  constructor(root: string) {
    const isV1 = !existsSync(`${root}/cgroup.controllers`) && existsSync(`${root}/memory`);
    this.#root = isV1 ? `${root}/memory` : root;
  }

  /** `nowMs` is from a clock that never steps. A new cgroup is unknown until the next walk is due. */
  of(inode: number, nowMs: number): Origin | undefined {
    const ageMs = nowMs - this.#walkedMs;
    if (ageMs >= this.#gapMs && (ageMs >= MAX_AGE_MS || !this.#origins.has(inode))) this.#walk(nowMs);
    return this.#origins.get(inode);
  }

  close(): void {
    this.#origins.clear();
    this.#memory.release();
  }

  #walk(nowMs: number): void {
    const startMs = performance.now();
    const origins = new Map<number, Origin | undefined>();
    const paths = [""];
    this.#memory.release();
    for (const path of paths) {
      if (origins.size >= MAX_CGROUPS || !this.#memory.tryAdd(ENTRY_BYTES)) break;
      try {
        const { ino, nlink } = statSync(this.#root + path);
        origins.set(ino, unlessSame(originOfPath(path), this.#origins.get(ino)));
        if (nlink === LINKS_OF_LEAF) continue;
        for (const entry of readdirSync(this.#root + path, { withFileTypes: true })) {
          if (entry.isDirectory() && paths.length < MAX_CGROUPS) paths.push(`${path}/${entry.name}`);
        }
      } catch {
        // A cgroup can be removed during the walk, or be unreadable.
      }
    }
    this.#origins = origins;
    this.#walkedMs = nowMs;
    this.#gapMs = Math.max((performance.now() - startMs) * GAP_PER_WALK_TIME, MIN_GAP_MS);
  }
}
