/**
 * Finds the limit at which the kernel kills the process. `process.constrainedMemory` cannot tell it: it gives the soft
 * limit where there is one, as with ECS's `memoryReservation`, and misses a limit on a parent group.
 */
import { readFileSync } from "node:fs";
import { totalmem } from "node:os";
import { posix } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** A group's folder and those of its parents. In a container the mount is the group itself, and the others are absent. */
function foldersOf(mount: string, group: string): string[] {
  const segments = group.split("/").filter((segment) => segment !== "" && segment !== "..");
  return [mount, ...segments.map((_, i) => posix.join(mount, ...segments.slice(0, i + 1)))];
}

function limitsOf(root: string, line: string): string[] {
  const [, controllers, group] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
  const mount = posix.join(root, "sys/fs/cgroup");
  if (controllers === "") return foldersOf(mount, group).map((folder) => read(`${folder}/memory.max`));
  if (!controllers?.split(",").includes("memory")) return [];
  return foldersOf(`${mount}/memory`, group).flatMap((folder) => [
    read(`${folder}/memory.limit_in_bytes`),
    /^hierarchical_memory_limit (\d+)$/m.exec(read(`${folder}/memory.stat`))?.[1] ?? "",
  ]);
}

/** The lowest hard limit of the process's cgroup (v1 or v2) and its parents, if it is below the host's memory. */
export function containerLimit(root = "/"): number | undefined {
  const lines = read(posix.join(root, "proc/self/cgroup")).split("\n");
  const limits = lines.flatMap((line) => limitsOf(root, line)).map(Number);
  const lowest = Math.min(...limits.filter((limit) => limit > 0));
  return lowest < totalmem() ? lowest : undefined;
}
