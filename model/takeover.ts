/**
 * Starting beside an agent that is about to stop, which a receiver's `reuse_port` asks for.
 *
 * The two share only the StatsD sockets. An HTTP port cannot be shared, since scrapes would alternate between two
 * agents' totals, and a storage directory cannot either. The new agent takes those when the old one lets go. They are
 * opened before any receiver starts, by components that know of no receiver, so this state is the process's.
 */
import type { Logger } from "./logger.ts";
import { errorText } from "./text.ts";

/** Time for the operator to stop the old agent, and for that one to deliver what it holds. */
const MAX_WAIT_MS = 60_000;

export interface Takeover {
  readonly logger: Logger;
  /** Binds the receiver's sockets ahead of its start, so that the kernel queues what arrives meanwhile. */
  bindSockets(): Promise<void>;
  /** Closes them again, if the receiver is not going to start. */
  closeSockets(): void;
}

/** By the receiver's address. */
const takeovers = new Map<string, Takeover>();

/** A receiver calls this when it is made, which is before any component starts. */
export function beginTakeover(address: string, takeover: Takeover): void {
  takeovers.set(address, takeover);
}

/** Receivers start last, so from the start of the first, a port or a directory that is in use is an error again. */
export function endTakeovers(): void {
  takeovers.clear();
}

/** Where to say that something is still the old agent's. Undefined if no old agent is expected. */
export function takeoverLogger(): Logger | undefined {
  return takeovers.values().next().value?.logger;
}

/**
 * Waits for something without which the agent cannot start. `acquire` gives undefined if its time runs out, and so
 * does this, at once if no old agent is expected.
 */
export async function waitForOldAgent<Held>(
  what: string,
  acquire: (timeoutMs: number) => Promise<Held | undefined>,
): Promise<Held | undefined> {
  const logger = takeoverLogger();
  if (logger === undefined) return undefined;
  const waiting = [...takeovers.values()];
  let held: Held | undefined;
  try {
    for (const takeover of waiting) await takeover.bindSockets();
    logger.info("Waiting for the old agent to stop; the StatsD sockets are bound", { needs: what });
    held = await acquire(MAX_WAIT_MS);
  } catch (error) {
    logger.error("Cannot take over from the old agent", { error: errorText(error) });
  }
  if (held === undefined) for (const takeover of waiting) takeover.closeSockets();
  return held;
}
