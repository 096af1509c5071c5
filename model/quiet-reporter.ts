import type { Context } from "./component.ts";

const ignore = (): void => {};

/** For trying a batch out: it logs and counts nothing, and adds the reasons for dropped points to `reasons`. */
export function quietReporter(reasons: Set<string>): Pick<Context, "logger" | "metrics" | "health"> {
  return {
    logger: { debug: ignore, info: ignore, warn: ignore, error: ignore, warnLimited: ignore },
    metrics: {
      counter: () => ({ add: ignore }),
      gauge: ignore,
      beforeCollect: ignore,
      dropped: (_points, reason) => void reasons.add(reason),
    },
    health: { report: ignore, clear: ignore },
  };
}
