import { expect, test } from "vitest";
import { DOUBLES, Records } from "../../receiver/worker/aggregate/records.ts";

// 8,192 records take 512 KiB, from which a column is allocated in another way.
test.each([1, 127, 128, 8190, 8191, 8192, 8193])("records that have shrunk to %i series stay in place", (end) => {
  const records = new Records();
  records.fit(20_000);
  records.doubles[end * DOUBLES - 1] = 7;
  records.fit(end);
  const { doubles } = records;
  records.fit(end);
  expect([records.doubles === doubles, doubles[end * DOUBLES - 1]]).toEqual([true, 7]);
});
