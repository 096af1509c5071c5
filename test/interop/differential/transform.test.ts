import { test } from "vitest";
import { expectAgreement, PATIENT } from "./harness.ts";
import { otlpFile } from "./outputs.ts";
import { transformCases } from "./transform-cases.ts";

test("transform gives the Collector's points", PATIENT, async () => {
  await expectAgreement(transformCases, otlpFile);
});
