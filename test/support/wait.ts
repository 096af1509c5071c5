import { setTimeout as pause } from "node:timers/promises";

/** Polls until `check` returns something truthy, and returns it. A throw counts as "not yet". */
export async function waitFor(check, what = String(check), timeoutMs = 30_000) {
  const deadline = Date.now() + timeoutMs;
  let lastError: unknown;
  while (Date.now() < deadline) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      lastError = error;
    }
    await pause(25);
  }
  throw new Error(`Timed out waiting for ${what}`, { cause: lastError });
}
