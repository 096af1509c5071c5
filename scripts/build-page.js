// Bundles the inspect extension's page into one file, so that it needs nothing else when it is served.
import { readFileSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const SOURCE = "extensions/inspect/page";

// esbuild escapes `</script` and `</style`, so its output can stand inside those elements.
function bundle(entry) {
  const options = { entryPoints: [`${SOURCE}/${entry}`], bundle: true, minify: true, write: false, target: "es2022" };
  return buildSync(options).outputFiles[0].text;
}

const licence = readFileSync("node_modules/uplot/LICENSE", "utf8");
const parts = {
  style: `<style>${bundle("styles/index.css")}</style>`,
  script: `<!-- The script includes uPlot.\n\n${licence}-->\n<script>${bundle("main.ts")}</script>`,
};
const template = readFileSync(`${SOURCE}/index.html`, "utf8");
writeFileSync(
  "dist/inspect-page.html",
  template.replace(/<!-- (style|script) -->/g, (_, part) => parts[part]),
);
