/** Holds docs/compatibility.md to the cases that the real Collector is run against. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { builtIns } from "../../../registry.ts";
import { processorDifferences, receiverDifferences } from "./known-differences.ts";
import { prometheusDifferences } from "./prometheus-cases.ts";

const page = readFileSync(new URL("../../../docs/compatibility.md", import.meta.url), "utf8");

/** The cells of the first table under a heading. */
function rowsUnder(heading) {
  const [table] = page.slice(page.indexOf(`# ${heading}\n`)).match(/(^\|.*\n)+/m);
  const cellsOf = (row) => row.slice(2, -2).split(" | ");
  return table.trim().split("\n").slice(2).map(cellsOf);
}

const quoted = (cell) => Array.from(cell.matchAll(/`(.+?)`/g), ([, text]) => text.replaceAll("\\|", "|"));

describe.each([
  ["Points from the receiver", receiverDifferences],
  ["Points from processors", processorDifferences],
  ["Prometheus scrapes", prometheusDifferences],
])("%s", (heading, cases) => {
  const rows = rowsUnder(heading);

  test("has a row for each known difference, and no other", () => {
    expect(rows.map(([topic]) => topic).sort()).toEqual(cases.map(({ name }) => name).sort());
  });

  test.each(cases)("$name quotes the case's input and both outputs, and gives a reason", (item) => {
    const [, input, collector, ours, why] = rows.find(([topic]) => topic === item.name);
    const sent = (item.rounds ?? [item.lines]).flat().map((line) => line.line ?? line);
    for (const line of quoted(input).filter((text) => text.includes("|"))) expect(sent.join("\n")).toContain(line);
    for (const [cell, lines] of [
      [collector, item.collector],
      [ours, item.ours],
    ]) {
      expect(quoted(cell).length === 0, cell).toBe(lines.length === 0);
      for (const text of quoted(cell)) expect(lines.join("\n")).toContain(text);
    }
    expect(why).toMatch(/\w/);
  });
});

test("the page lists every component under each of its names", () => {
  const listed = rowsUnder("Components").flatMap(([kind, types]) => quoted(types).map((type) => `${kind} ${type}`));
  const built = builtIns.flatMap(({ kind, types }) => types.map((type) => `${kind}s ${type}`));
  expect(listed.map((entry) => entry.toLowerCase()).sort()).toEqual(built.sort());
});
