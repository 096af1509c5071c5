import type { FlushMessage } from "../../extensions/inspect/api.ts";
import { jsonLine, span } from "../../extensions/inspect/api.ts";
import { neutralise } from "../../model/text.ts";
import { follow } from "../inspect/client.ts";
import { print } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

interface WaitFlushOptions extends InspectOptions {
  readonly timeout?: number;
}

function describe(message: FlushMessage): string {
  if (message.type === "flushed") return "Flushed: the pipelines have every line that arrived before this command.";
  const receivers = message.receivers.map(
    ({ id, nextFlushMs, intervalMs }) => `${id} (in ${span(nextFlushMs - message.timeMs)}, every ${span(intervalMs)})`,
  );
  return `Waiting for the next flush of ${receivers.join(" and ")}.`;
}

export async function waitFlush({ timeout, ...options }: WaitFlushOptions): Promise<void> {
  const target = await targetOf(options);
  const deadline = timeout === undefined ? undefined : AbortSignal.timeout(timeout);
  try {
    for await (const messages of follow(target, "flush", {}, deadline)) {
      for (const message of messages) {
        await print(options.json ? jsonLine(message) : `${neutralise(describe(message))}\n`);
        if (message.type === "flushed") return;
      }
    }
  } catch (error) {
    throw deadline?.aborted ? new Error(`no flush within ${span(timeout ?? 0)}`) : error;
  }
}
