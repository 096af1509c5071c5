import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { goBinary } from "../test/interop/peers/go-build.ts";
import type { Setting } from "./model.ts";

export interface Phase {
  messages: number;
  lines: number;
  counters: number;
  timers: number;
  seconds: number;
  serverCpuSeconds: number;
  maxLagMs: number;
}

export interface Sent {
  warmUp: Phase;
  window: Phase;
  ownBuffer: boolean;
}

export function senderBinary(): string {
  return goBinary({ name: "sender", module: new URL("sender", import.meta.url), main: "." });
}

export async function send({ workload, port, socket }: Setting, serverPid: number): Promise<Sent> {
  const flags = {
    transport: workload.transport,
    port,
    socket,
    pid: serverPid,
    buffer: workload.socketBufferBytes,
    series: workload.series,
    own: workload.own,
    varies: workload.varies,
    pods: workload.pods,
    lines: workload.linesPerMessage,
    rate: workload.messagesPerSecond,
    "warm-up": `${workload.warmUpSeconds}s`,
    window: `${workload.flushes * workload.intervalSeconds}s`,
    overtime: `${workload.overtimeSeconds}s`,
  };
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  return JSON.parse((await promisify(execFile)(senderBinary(), args)).stdout);
}
