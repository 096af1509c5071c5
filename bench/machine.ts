/** Cores and memory, as Linux reports them. */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus, loadavg, release } from "node:os";

function statusField(pid: number, name: string): string {
  const value = readFileSync(`/proc/${pid}/status`, "utf8").match(new RegExp(`^${name}:\\s*(.*)$`, "m"))?.[1];
  if (value === undefined) throw new Error(`Process ${pid} has ended`);
  return value;
}

export function peakMiB(pid: number): number {
  return Number.parseInt(statusField(pid, "VmHWM"), 10) / 1024;
}

export function residentMiB(pid: number): number {
  return Number.parseInt(statusField(pid, "VmRSS"), 10) / 1024;
}

/** Pins this process, and so the sender that it starts, to the first core. Returns the last, for the servers. */
export function claimCores(): string {
  const bounds = process.platform === "linux" ? statusField(process.pid, "Cpus_allowed_list").split(/[,-]/) : [];
  const [first, last] = [bounds[0], bounds.at(-1)];
  if (!first || !last || first === last) throw new Error("The benchmark needs Linux and at least two cores.");
  execFileSync("taskset", ["--all-tasks", "--pid", "--cpu-list", first, String(process.pid)]);
  return last;
}

export function describeMachine(): string {
  const sysctl = (name: string): string => `${name} ${readFileSync(`/proc/sys/net/core/${name}`, "utf8").trim()}`;
  return [
    `${cpus().length} cores of ${cpus()[0]?.model}`,
    `Linux ${release()}`,
    `Node ${process.version}`,
    sysctl("rmem_default"),
    sysctl("rmem_max"),
    `load ${loadavg()[0]?.toFixed(1)} at the start`,
  ].join(", ");
}
