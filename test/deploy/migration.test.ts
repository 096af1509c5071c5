import { expect, test } from "vitest";
import { CLEAN, readProjectFile, validate } from "./configs.ts";

/** The whole configs on a page, each with the heading above it. */
function examplesOf(page) {
  return readProjectFile(`docs/${page}.md`)
    .split(/^#+ /m)
    .flatMap((section) => {
      const config = /```yaml\n(receivers:[^`]*)```/.exec(section)?.[1];
      return config === undefined ? [] : [[section.split("\n")[0], config]];
    });
}

test.each(["cloudwatch", "graphite"].flatMap(examplesOf))("the example %j is valid", async (_, config) => {
  expect(await validate(config)).toEqual(CLEAN);
});
