/** The clients of docs/clients.md whose lines are on the page. The interop suite runs the others. */
import { expect, test } from "vitest";
import { sectionOn, startAgentFor } from "../support/documented-clients.ts";
import { codeIn, tableRows } from "./support.ts";

test.each(["Envoy", "Airflow", "Datadog's clients"])("%s", async (client) => {
  const rows = tableRows(sectionOn(client), "| Line |");
  expect(rows.length).toBeGreaterThan(3);
  const agent = await startAgentFor(client);
  await agent.send(rows.flatMap(([lines]) => codeIn(lines)).join("\n"));
  const samples = rows.flatMap(([, result]) => codeIn(result)).map((sample) => sample.split(" "));
  await agent.expectSamples(Object.fromEntries(samples.map(([series, value]) => [series, Number(value)])));
});
