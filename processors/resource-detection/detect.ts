import { setTimeout as pause } from "node:timers/promises";
import { ConfigError } from "../../config/error.ts";
import type { Logger } from "../../model/logger.ts";
import type { Resource } from "../../model/metrics.ts";
import type { Config } from "./config.ts";
import { PassingFault } from "./detector.ts";
import { detectEc2 } from "./ec2.ts";
import { detectEcs } from "./ecs.ts";
import { detectEnv } from "./env.ts";
import { detectSystem } from "./system.ts";
import { withTimeout } from "./timeout.ts";

const DETECTORS = { env: detectEnv, system: detectSystem, ecs: detectEcs, ec2: detectEc2 };

/** Runs the detectors side by side. Throws a `ConfigError` that names the one that failed. */
export async function detect(config: Config, stopped: AbortSignal, logger: Logger): Promise<Resource> {
  const found = await Promise.all(config.detectors.map((name) => runWithRetries(name, config, stopped, logger)));
  return {
    attributes: Object.fromEntries(found.toReversed().flatMap(({ attributes }) => Object.entries(attributes))),
    schemaUrl: found.find(({ schemaUrl }) => schemaUrl)?.schemaUrl,
  };
}

async function runWithRetries(
  name: keyof typeof DETECTORS,
  config: Config,
  stopped: AbortSignal,
  logger: Logger,
): Promise<Resource> {
  const { retry, timeout } = config;
  const deadlineMs = performance.now() + (retry.max_elapsed_time || timeout);
  const timeLeft = (): number => deadlineMs - performance.now();
  for (let interval = retry.initial_interval; ; interval = Math.min(interval * retry.multiplier, retry.max_interval)) {
    try {
      const limitMs = Math.min(timeout, timeLeft());
      return await withTimeout(limitMs, stopped, (signal) => DETECTORS[name](config, signal, logger));
    } catch (error) {
      if (error instanceof ConfigError) throw error;
      const pauseMs = interval * (1 + retry.randomization_factor * (2 * Math.random() - 1));
      if (!retry.enabled || stopped.aborted || pauseMs >= timeLeft()) {
        if (error instanceof PassingFault) {
          logger.warnLimited("Going on without some of a detector's attributes", {
            detector: name,
            error: error.message,
          });
          return error.found;
        }
        const cause = (error as Error).name === "AbortError" ? "no answer in time" : (error as Error).message;
        throw new ConfigError({ path: ["detectors"], message: `the ${name} detector failed: ${cause}` });
      }
      await pause(pauseMs, undefined, { signal: stopped });
    }
  }
}
