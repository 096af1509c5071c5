import type { TapMessage } from "../../extensions/inspect/api.ts";
import { clock, counted, jsonLine } from "../../extensions/inspect/api.ts";
import { neutralise } from "../../model/text.ts";
import { follow } from "../inspect/client.ts";
import { print } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

interface TapOptions extends InspectOptions {
  readonly invalid?: boolean;
  readonly match?: string;
}

const CAUSES = {
  slow_reader: "the output was read too slowly",
  rate_limit: "a tap shows 10,000 lines a second at most; narrow it with --match",
};
/** Fits an IPv4 address and a port. */
const SENDER_WIDTH = 21;

function describe(message: TapMessage): string {
  if (message.type === "watching") return `Watching ${message.addresses.join(" ")}. Ctrl-C stops.`;
  if (message.type === "missed") return `Missed ${counted(message.lines, "line")}: ${CAUSES[message.cause]}.`;
  const { timeMs, sender, line, reason, explanation } = message;
  const time = `${clock(timeMs)}.${String(timeMs % 1000).padStart(3, "0")}`;
  return `${time}  ${sender.padEnd(SENDER_WIDTH)}  ${line}${reason ? `  <- ${reason}: ${explanation}` : ""}`;
}

function textOf(messages: readonly TapMessage[]): string {
  return messages.map((message) => `${neutralise(describe(message))}\n`).join("");
}

/** Without --json, only the lines go to stdout, so that it can be piped into grep or wc. */
export async function tap({ invalid, match, ...options }: TapOptions): Promise<void> {
  for await (const messages of follow(await targetOf(options), "tap", { invalid, match })) {
    if (options.json) {
      await print(messages.map(jsonLine).join(""));
      continue;
    }
    await print(textOf(messages.filter(({ type }) => type === "line")));
    process.stderr.write(textOf(messages.filter(({ type }) => type !== "line")));
  }
}
