/** A receiver's part in a takeover: sockets that are bound while the agent still waits for the old one. */
import { closeSync } from "node:fs";
import type { Logger } from "../../../model/logger.ts";
import { beginTakeover, endTakeovers } from "../../../model/takeover.ts";
import type { ListenSettings, OpenSockets } from "../../worker/transport/listen.ts";
import { removeSocketFile } from "../../worker/transport/socket-file.ts";

const boundEarly = new Map<string, OpenSockets>();

function addressOf({ transport, endpoint }: ListenSettings): string {
  return `${transport}://${endpoint}`;
}

/** Call it when the receiver is made. Without `reuse_port` it does nothing. */
export function expectOldAgent(settings: ListenSettings, logger: Logger): void {
  if (!settings.reusePort) return;
  const address = addressOf(settings);
  beginTakeover(address, {
    logger,
    async bindSockets() {
      if (settings.activated.length > 0 || boundEarly.has(address)) return;
      const { loadLibc } = await import("../../worker/transport/libc.ts");
      const { openSockets } = await import("../../worker/transport/native-socket.ts");
      boundEarly.set(address, await openSockets(loadLibc(), settings));
    },
    closeSockets() {
      const opened = takeEarlySockets(settings);
      removeSocketFile(opened?.file);
      for (const fd of opened?.sockets ?? []) closeSync(fd);
    },
  });
}

/** The receiver is starting, or never will, which ends the takeover. */
export function takeEarlySockets(settings: ListenSettings): OpenSockets | undefined {
  const opened = boundEarly.get(addressOf(settings));
  boundEarly.delete(addressOf(settings));
  endTakeovers();
  return opened;
}
