/** What stands in for an empty table: a line to send, or where a missing metric went. */
import type { Line, Why } from "../common/api.ts";
import { exampleCommand } from "../common/example.ts";
import { fill, find } from "./dom.ts";

export interface EmptyListState {
  /** Undefined while the table has rows. */
  readonly failedSearch?: string;
  readonly addresses: readonly string[];
  readonly rejected: readonly Line[];
  readonly dropped: readonly Line[];
  /** What the config does with the text of the failed search, taken as a whole name. */
  readonly verdicts?: Why["verdicts"];
}

const box = find("#no-metrics");

function wordingOf(
  search: string,
  { addresses, rejected, dropped, verdicts = [] }: EmptyListState,
): Record<"title" | "advice" | "sample", string> {
  if (search === "") {
    const sample = exampleCommand(addresses, location.hostname.replace(/^\[|\]$/g, "")) ?? "";
    return { title: "No metrics yet", advice: "Send a line from a terminal on the agent's host:", sample };
  }
  const culprit = [...rejected, ...dropped].find(({ line }) => line.toLowerCase().includes(search.toLowerCase()));
  const rule = verdicts.find((verdict) => verdict.reason !== undefined && verdict.rule !== undefined)?.rule;
  if (rule !== undefined && (culprit === undefined || culprit.onPurpose)) {
    return { title: "It is dropped on purpose", advice: `The rule ${rule} drops it.`, sample: culprit?.line ?? "" };
  }
  if (culprit === undefined) {
    const advice = "Nothing is sent, mapped or exported under it. It has not arrived, or was idle until it expired.";
    return { title: "No metric has that name", advice, sample: "" };
  }
  const advice = `From ${culprit.sender}: ${culprit.explanation ?? culprit.reason}.`;
  return {
    title: culprit.onPurpose ? "It is dropped on purpose" : "It arrived, and was rejected",
    advice,
    sample: culprit.line,
  };
}

export function showNoMetrics(situation: EmptyListState): void {
  const search = situation.failedSearch;
  box.hidden = search === undefined;
  if (search === undefined) return;
  fill(box, wordingOf(search, situation));
  find("#copy").hidden = search !== "";
  find("#watch-search").hidden = search === "";
}

export function startCopyButton(): void {
  const [button, example] = [find("#copy"), find("#example")];
  button.addEventListener("click", async () => {
    // Plain HTTP beyond loopback has no clipboard, and there the selection has to do.
    getSelection()?.selectAllChildren(example);
    await navigator.clipboard?.writeText(example.textContent ?? "").catch(() => {});
  });
}
