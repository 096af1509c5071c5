import type { ServerResponse } from "node:http";
import type { ReceiverProbe } from "../../model/probe.ts";
import type { FlushMessage } from "./common/api.ts";
import { jsonLine } from "./common/json-lines.ts";
import type { Stream } from "./watchers.ts";

/** Says which receivers it waits for, and ends when each of them has flushed. */
export function flushStream(probes: ReadonlyMap<string, ReceiverProbe>, response: ServerResponse): Stream {
  const receivers = Array.from(probes, ([id, probe]) => ({ id, ...probe.schedule() }));
  response.write(jsonLine({ type: "waiting", timeMs: Date.now(), receivers } satisfies FlushMessage));
  let left = probes.size;
  const onFlush = (): void => {
    if (--left === 0) response.end(jsonLine({ type: "flushed", timeMs: Date.now() } satisfies FlushMessage));
  };
  const cancels = Array.from(probes.values(), (probe) => probe.afterFlush(() => onFlush()));
  return {
    stop() {
      for (const cancel of cancels) cancel();
    },
  };
}
