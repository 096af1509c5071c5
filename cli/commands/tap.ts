import type { Line, TapMessage } from "../../extensions/inspect/api.ts";
import { clock, counted, jsonLine } from "../../extensions/inspect/api.ts";
import { neutralise } from "../../model/text.ts";
import { follow } from "../inspect/client.ts";
import { print } from "../inspect/print.ts";
import { type InspectOptions, targetOf } from "../inspect/target.ts";

interface TapOptions extends InspectOptions {
  readonly invalid?: boolean;
  readonly dropped?: boolean;
  readonly match?: string;
  readonly metric?: string;
}

const CAUSES = {
  slow_reader: "the output was read too slowly",
  rate_limit: "a tap shows 10,000 lines a second at most; narrow it with --match",
};
/** Fits an IPv4 address and a port. */
const SENDER_WIDTH = 21;
const SUMMARY_GAP_MS = 10_000;

function describe(message: TapMessage): string {
  if (message.type === "watching") return `Watching ${message.addresses.join(" ")}. Ctrl-C stops.`;
  if (message.type === "missed") return `Missed ${counted(message.lines, "line")}: ${CAUSES[message.cause]}.`;
  const { timeMs, sender, line, reason, explanation, onPurpose } = message;
  const time = `${clock(timeMs)}.${String(timeMs % 1000).padStart(3, "0")}`;
  const verdict = onPurpose ? `  (dropped on purpose: ${reason})` : reason ? `  <- ${reason}: ${explanation}` : "";
  return `${time}  ${sender.padEnd(SENDER_WIDTH)}  ${line}${verdict}`;
}

function textOf(messages: readonly TapMessage[]): string {
  return messages.map((message) => `${neutralise(describe(message))}\n`).join("");
}

function isOnPurpose(message: TapMessage): message is TapMessage & Line {
  return message.type === "line" && message.onPurpose === true;
}

/** Returns a function that notes the first such line at once, and then sums them up now and again. */
function dropSummary(): (lines: readonly Line[]) => void {
  let [unreported, reportedMs] = [0, Number.NEGATIVE_INFINITY];
  return (lines) => {
    unreported += lines.length;
    if (lines.length === 0 || performance.now() - reportedMs < SUMMARY_GAP_MS) return;
    const [{ line, reason }] = lines;
    const note = `Dropped on purpose: ${counted(unreported, "line")}, such as ${line} (${reason}). --dropped shows them.`;
    process.stderr.write(`${neutralise(note)}\n`);
    [unreported, reportedMs] = [0, performance.now()];
  };
}

/** Without --json, only the lines go to stdout, so that it can be piped into grep or wc. */
export async function tap({ invalid, dropped, match, metric, ...options }: TapOptions): Promise<void> {
  const summarise = dropSummary();
  for await (const all of follow(await targetOf(options), "tap", { invalid: invalid || dropped, match, metric })) {
    const messages = dropped && !invalid ? all.filter((message) => message.type !== "line" || message.onPurpose) : all;
    if (options.json) {
      await print(messages.map(jsonLine).join(""));
      continue;
    }
    const setsApart = invalid && !dropped;
    await print(textOf(messages.filter((message) => message.type === "line" && !(setsApart && message.onPurpose))));
    process.stderr.write(textOf(messages.filter(({ type }) => type !== "line")));
    if (setsApart) summarise(messages.filter(isOnPurpose));
  }
}
