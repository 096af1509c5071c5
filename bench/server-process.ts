import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Launch } from "./model.ts";

const START_LIMIT_MS = 30_000;
const STOP_LIMIT_MS = 30_000;
const LOG_TAIL = 4000;

export interface ServerProcess {
  pid: number;
  /** Resolves to the seconds that the server took to start. */
  ready: Promise<number>;
  log(): string;
  stop(): Promise<void>;
}

export function startServer({ command, env, readyText, graceful }: Launch, core: string): ServerProcess {
  const started = performance.now();
  const child = spawn("taskset", ["--cpu-list", core, ...command], { env: { PATH: process.env.PATH, ...env } });
  const exited = once(child, "exit");
  const kill = (): boolean => child.kill("SIGKILL");
  process.once("exit", kill);

  let log = "";
  const ready = new Promise<number>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        log = log.slice(-LOG_TAIL) + text;
        if (log.includes(readyText)) resolve((performance.now() - started) / 1000);
      });
    }
    child.once("close", (code) => reject(new Error(`The server exited with ${code}`)));
    setTimeout(() => reject(new Error("The server did not start")), START_LIMIT_MS).unref();
  });

  async function stop(): Promise<void> {
    const limit = setTimeout(kill, graceful ? STOP_LIMIT_MS : 0);
    if (graceful) child.kill("SIGTERM");
    await exited;
    clearTimeout(limit);
    process.off("exit", kill);
  }

  return { pid: Number(child.pid), ready, log: () => log, stop };
}
