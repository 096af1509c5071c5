/** The README's chart. It has no background, and its colours read on white and on near-black alike. */
import { percent, type Result, rounded, spread } from "./figures.ts";
import { HEADLINE, SCENARIOS, type ScenarioName } from "./scenarios.ts";
import { SERVERS } from "./servers/index.ts";

const WIDTH = 760;
const BAR_LEFT = 240;
const BAR_SPAN = 360;
const ROW = 26;
const GREY = "#747d88";
const BLUE = "#2f7fe8";

interface Bar {
  label: string;
  ns: number;
  loss: number;
  ours: boolean;
}

function barsOf(results: Result[], scenario: ScenarioName): Bar[] {
  return results
    .filter((result) => result.scenario === scenario && result.runs.length > 0)
    .map(({ server, runs }) => ({
      label: SERVERS[server].label,
      ns: spread(runs, "cpuNsPerLine").median,
      loss: spread(runs, "loss").median,
      ours: server === "agent",
    }))
    .sort((a, b) => a.ns - b.ns);
}

function drawBar({ label, ns, loss, ours }: Bar, longest: number, y: number): string {
  const width = Math.round((BAR_SPAN * ns) / longest);
  const lost = loss >= 0.001 ? `, ${percent(Number(loss.toPrecision(2)))} lost` : "";
  return [
    ours ? `<g fill="${BLUE}" font-weight="700">` : "<g>",
    `<text x="${BAR_LEFT - 10}" y="${y}" text-anchor="end">${label}</text>`,
    `<rect x="${BAR_LEFT}" y="${y - 14}" width="${width}" height="18" rx="2"${ours ? "" : ' opacity="0.6"'}/>`,
    `<text x="${BAR_LEFT + width + 8}" y="${y}">${rounded(ns)} ns${lost}</text>`,
    "</g>",
  ].join("");
}

export function chart(results: Result[]): string {
  const title = "CPU time per line with 10,000 series (less is better)";
  const parts = [`<text y="20" font-size="17" font-weight="700">${title}</text>`];
  let y = 20;
  for (const scenario of HEADLINE) {
    const bars = barsOf(results, scenario);
    if (bars.length === 0) throw new Error(`The chart needs results of the scenario "${scenario}".`);
    const longest = Math.max(...bars.map(({ ns }) => ns));
    y += 1.5 * ROW;
    parts.push(`<text x="${BAR_LEFT}" y="${y}" font-weight="700">${SCENARIOS[scenario].title}</text>`);
    for (const bar of bars) {
      y += ROW;
      parts.push(drawBar(bar, longest, y));
    }
  }
  const height = y + 12;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>${title}</title>`,
    `<g fill="${GREY}" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="14">`,
    ...parts,
    "</g>",
    "</svg>\n",
  ].join("\n");
}
