/** Holds the table of reasons in docs/troubleshooting.md to the code. */
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { DROP_MESSAGES } from "../../exporters/prometheus/store/drops.ts";
import { OTTL_ERROR } from "../../processors/ottl/settings.ts";
import { isOnPurpose, REASONS } from "../../receiver/accounts.ts";
import { RELAY_DROPS } from "../../receiver/worker/relay/settings.ts";
import { readProjectFile } from "../deploy/configs.ts";
import { codeIn, tableRows } from "../mapping/support.ts";
import { createIngest, show } from "../receiver/harness.ts";

const rows = tableRows(readProjectFile("docs/troubleshooting.md"), "| Reason |").map(
  ([reason, lost, example, cause]) => ({
    reason: codeIn(reason)[0],
    kinds: lost.toLowerCase().split(", "),
    example: codeIn(example)[0],
    cause,
  }),
);
const listedFor = (kind) => new Set(rows.filter(({ kinds }) => kinds.includes(kind)).map(({ reason }) => reason));

function sourceOf(...folders) {
  return folders
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
    .filter((path) => path.endsWith(".ts"))
    .map(readProjectFile)
    .join("\n");
}

/** The quoted snake-case words in each match of the pattern. */
const wordsIn = (source, pattern) =>
  (source.match(pattern) ?? []).flatMap((text) => text.match(/(?<=")[a-z_]+(?=")/g) ?? []);

/** Plugins may count points under any reason, so the code has no one list. These are the forms in which it names one. */
const POINT_REASON_FORMS = [
  /(?<![a-zA-Z])(dropped|drop|lost|refuse)\(.*/g,
  /type (LossReason|Omission|Refusal) =[^;]*/g,
  /\breason: "\w+"/g,
];

test("it has every reason for which a line is rejected, and no other", () => {
  expect(listedFor("line")).toEqual(new Set(Object.keys(REASONS)));
});

test("it has every reason for which the relay drops a line, and no other", () => {
  expect(listedFor("relayed line")).toEqual(new Set(RELAY_DROPS));
});

test("it has every reason for which a point is dropped, and no other", () => {
  const source = sourceOf("receiver/main", "pipeline", "processors", "exporters");
  const written = POINT_REASON_FORMS.flatMap((form) => wordsIn(source, form));
  expect(listedFor("point")).toEqual(new Set([...written, ...Object.keys(DROP_MESSAGES), OTTL_ERROR]));
});

test("it marks as on purpose the reasons that the agent does not take for losses", () => {
  const intended = wordsIn(sourceOf("telemetry", "model"), /const INTENDED_DROPS[^;]*/g);
  const marked = rows.filter(({ cause }) => cause.startsWith("On purpose")).map(({ reason }) => reason);
  expect(new Set(marked)).toEqual(new Set([...Object.keys(REASONS).filter(isOnPurpose), ...intended]));
});

test.each(rows.filter(({ example }) => example))("the example of $reason costs only its own line", (row) => {
  const statsd = createIngest().send(`${row.example}\nnext:1|c`);
  expect(statsd.flush().map(show)).toEqual(["next 1"]);
  expect(statsd.rejected()).toEqual({ [row.reason]: 1 });
});
