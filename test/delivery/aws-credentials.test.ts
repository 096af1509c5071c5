import { expect, test } from "vitest";
import { AwsCredentials } from "../../net/aws-credentials.ts";
import { recordingContext } from "../support/context.ts";

/** Its first keys last for two minutes, so they are due for renewal at once. `later` answers each renewal. */
async function dueForRenewal(later) {
  const { context, logs } = recordingContext("auth");
  const source = { calls: 0, logs };
  const first = async () => ({ accessKeyId: "old", expiration: new Date(Date.now() + 120_000) });
  const credentials = new AwsCredentials(() => (source.calls++ === 0 ? first : later), context.logger);
  await credentials.get();
  return Object.assign(source, { key: async () => (await credentials.get()).accessKeyId });
}

test("keys that still last serve through a failed renewal, which is not repeated for each request", async () => {
  const source = await dueForRenewal(() => Promise.reject(new Error("STS is down")));
  expect([await source.key(), await source.key(), source.calls]).toEqual(["old", "old", 2]);
  expect(source.logs).toMatchObject([{ level: "warn", error: "Error: STS is down" }]);
});

test("keys that still last serve while a renewal hangs", async () => {
  const source = await dueForRenewal(() => new Promise(() => {}));
  expect(await source.key()).toBe("old");
});
