import type { Run } from "./model.ts";

const ACCEPTED_LOSS = 0.0001;
const LOWEST_RATE = 5000;
const PRECISION = 1.1;

/**
 * Finds the highest rate with under 0.01% loss, by doubling and then bisecting. The answer has `senderShort` set when
 * the server kept up with all that the sender could do.
 */
export async function searchMaxRate(firstRate: number, probe: (rate: number) => Promise<Run>): Promise<Run> {
  let best: Run | undefined;
  let lossy = Number.POSITIVE_INFINITY;
  let clean = 0;
  let rate = firstRate;
  while (rate >= LOWEST_RATE && lossy / clean > PRECISION) {
    const run = await probe(Math.round(rate));
    if (run.loss >= ACCEPTED_LOSS) lossy = Math.min(rate, run.sentPerSecond);
    else if (run.senderShort && !Number.isFinite(lossy)) return run;
    else [best, clean] = [run, rate];

    if (!best) rate = lossy / 2;
    else rate = Number.isFinite(lossy) ? Math.sqrt(clean * lossy) : rate * 2;
  }
  if (!best) throw new Error(`It loses datagrams at every rate tried, down to ${Math.round(lossy)} a second`);
  // The sender reached a higher rate before, so it is not what limits this one.
  return { ...best, senderShort: false };
}
