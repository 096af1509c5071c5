/** Rejected and dropped lines, events and service checks. A host's repeats share one row. */
import type { Line, NoticeRow, Recent } from "../common/api.ts";
import { clock } from "../common/format.ts";
import { fill, find } from "./dom.ts";
import { type RowSpec, Rows } from "./rows.ts";
import { hostOf } from "./senders.ts";

interface Repeats<Item> {
  readonly key: string;
  readonly latest: Item;
  times: number;
}

function group<Item extends { readonly sender: string }>(
  items: readonly Item[],
  textOf: (item: Item) => string,
): Repeats<Item>[] {
  const groups = new Map<string, Repeats<Item>>();
  for (const item of items) {
    const key = `${hostOf(item.sender)}\n${textOf(item)}`;
    const repeats = groups.get(key) ?? { key, latest: item, times: 0 };
    repeats.times++;
    groups.set(key, repeats);
  }
  return [...groups.values()];
}

function origin({ latest, times }: Repeats<Line | NoticeRow>): Record<string, string> {
  return { sender: latest.sender, time: clock(latest.timeMs), times: times > 1 ? `×${times}` : "" };
}

const LINE_ROWS: RowSpec<Repeats<Line>> = {
  template: "#rejected-row",
  keepsOrder: true,
  key: ({ key }) => key,
  draw(row, repeats) {
    const { line, reason = "", explanation = "" } = repeats.latest;
    fill(row, { ...origin(repeats), line, reason, explanation });
  },
};
const rejectedRows = new Rows("#rejected-rows", LINE_ROWS);
const droppedRows = new Rows("#dropped-rows", LINE_ROWS);

const noticeRows = new Rows<Repeats<NoticeRow>>("#notice-rows", {
  template: "#notice-row",
  keepsOrder: true,
  key: ({ key }) => key,
  draw(row, repeats) {
    const { kind, title, status, text } = repeats.latest;
    const message = text && `: ${text.replaceAll("\n", " ")}`;
    fill(row, { ...origin(repeats), kind: kind.replace("_", " "), title, status, text: message });
    find(".state", row).dataset.state = status;
  },
});

export function showRecent({ rejected, dropped, notices }: Recent): void {
  rejectedRows.show(group(rejected, ({ line }) => line));
  // Sound lines differ in their values, so those of one name share a row.
  droppedRows.show(group(dropped, ({ line }) => line.split(":", 1)[0]));
  noticeRows.show(group(notices, ({ kind, status, title, text }) => [kind, status, title, text].join("\n")));
}
