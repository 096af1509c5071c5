/** A reload must not leave a URL without the credentials that it is written to hold. */
import { expect, test } from "vitest";
import { load, withBodies } from "./support.ts";

test.each([
  ["https://me:${UNSET}@host/push", true],
  ["https://${UNSET}:word@host/push", true],
  ["https://${UNSET}@host/push", true],
  ["https://host/push?api_key=${UNSET}", true],
  ["https://host/push?token=${UNSET}&db=1", true],
  ["https://me:${env:UNSET:-}@host/push", false],
  ["https://me:word@host/${UNSET}?token=1&db=${UNSET}", false],
])("%s lacks a secret: %s", async (url, isLacking) => {
  const plan = await load(withBodies([], [`url: ${url}`]));
  expect(plan.blankSecrets.map(({ path }) => path.at(-1))).toEqual(isLacking ? ["url"] : []);
});
