import type { TagRow } from "../common/api.ts";
import { counted, whole } from "../common/format.ts";
import { fill, find, setShare } from "./dom.ts";
import { Rows } from "./rows.ts";

const rows = new Rows<TagRow & { readonly most: number }>("#tag-rows", {
  template: "#tag-row",
  key: ({ receiver, metric, key }) => `${receiver}\n${metric}\n${key}`,
  draw(row, { key, metric, series, distinctValues, most }) {
    fill(row, { key, metric, values: whole(distinctValues) });
    find(".share", row).title = `The metric has ${counted(series, "series", "series")}`;
    setShare(find(".share", row), distinctValues, most);
  },
});

export function showTags(tags: readonly TagRow[]): void {
  rows.show(tags.map((tag) => ({ ...tag, most: tags[0].distinctValues })));
}

export function onTagPicked(listener: (metric: string) => void): void {
  rows.element.addEventListener("click", ({ target }) => {
    const tag = rows.itemAt(target);
    if (tag !== undefined) listener(tag.metric);
  });
}
