import { type Agent, startAgent } from "../../api/agent.ts";
import { DEFAULT_SHUTDOWN_TIMEOUT_MS } from "../../model/deadline.ts";
import { monitorMemory } from "../../pipeline/memory/monitor.ts";
import { builtInConfig, welcome } from "../built-in.ts";
import { tuneHeap } from "../heap.ts";
import { tuneMalloc } from "../malloc.ts";
import type { ConfigOptions } from "../options.ts";
import { exitSoon, surviveClosedOutput } from "../output.ts";
import { planFor, rethrowFor } from "../plan.ts";
import { crashed, stopRequested } from "../signals.ts";
import { lowerHelperThreads } from "../threads.ts";

export interface RunOptions extends ConfigOptions {
  readonly watch?: boolean;
  readonly shutdownTimeout?: number;
}

/** What a process with a large heap takes to end. */
const EXIT_MS = 200;

export async function run(options: RunOptions): Promise<void> {
  surviveClosedOutput();
  lowerHelperThreads();
  // Signals that come while the agent starts are acted on once it has.
  const stop = stopRequested();
  const starting: Promise<Agent> = startAgent({
    config: options.config ?? builtInConfig(),
    set: options.set,
    plugins: options.plugin,
    featureGates: options.featureGates,
    watch: options.watch,
    shutdownTimeoutMs: options.shutdownTimeout,
  });
  // The agent logs a failed reload and goes on with the old config.
  process.on("SIGHUP", () => starting.then((agent) => agent.reload()).catch(() => {}));
  const agent = await starting.catch((error) => rethrowFor(options.config, error));
  tuneHeap();
  tuneMalloc();
  monitorMemory();
  const crash = crashed();
  if (options.config === undefined) process.stdout.write(welcome(await planFor(options), agent.addresses()));
  await Promise.race([stop, crash]);
  const exitAtMs = performance.now() + (options.shutdownTimeout ?? DEFAULT_SHUTDOWN_TIMEOUT_MS) - EXIT_MS;
  await agent.shutdown();
  // A crash during the shutdown counts too.
  exitSoon(process.exitCode === 1 ? 1 : 0, exitAtMs - performance.now());
}
