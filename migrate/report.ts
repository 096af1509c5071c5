import { neutralise } from "../model/text.ts";
import type { Conversion, Outcome } from "./converter.ts";

const HEADINGS: Readonly<Record<Outcome, string>> = {
  carried: "Carried over",
  changed: "Changed",
  unsupported: "Unsupported",
  left: "Not about StatsD, so left with the old program",
};

/** The findings under their outcomes, and then the steps. Settings that share a detail share a line. */
export function reportLines({ findings, steps = [] }: Omit<Conversion, "files">): string[] {
  const sections = Object.entries(HEADINGS).map(([outcome, heading]) => {
    const byDetail = new Map<string, Set<string>>();
    for (const { setting, detail } of findings.filter((finding) => finding.outcome === outcome)) {
      byDetail.set(detail, (byDetail.get(detail) ?? new Set()).add(setting));
    }
    const items = [...byDetail].map(([detail, settings]) => [...settings].join(", ") + (detail && `: ${detail}`));
    return section(heading, items);
  });
  return [...sections.flat(), ...section("Still to do", steps)];
}

function section(heading: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : ["", `${heading}:`, ...items.map((item) => `  - ${neutralise(item)}`)];
}
