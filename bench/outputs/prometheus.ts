import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { createInterface } from "node:readline";
import { finished } from "node:stream/promises";
import type { Output, Totals } from "../model.ts";
import { isCounter, isTimer } from "./sink.ts";

const SCRAPE_LIMIT_MS = 120_000;

async function open(url: string): Promise<IncomingMessage> {
  const signal = AbortSignal.timeout(SCRAPE_LIMIT_MS);
  const [response]: IncomingMessage[] = await once(get(url, { agent: false, signal }), "response");
  if (response?.statusCode !== 200) throw new Error(`${url} answered ${response?.statusCode}`);
  return response;
}

/** Reads the text format's samples that have labels. `series` is the name with its labels. */
export async function readSamples(url: string, onSample: (series: string, value: number) => void): Promise<void> {
  const response = await open(url);
  const lines = createInterface({ input: response }).on("line", (line) => {
    const end = line.lastIndexOf("}") + 1;
    if (end > 0 && !line.startsWith("#")) onSample(line.slice(0, end), Number.parseFloat(line.slice(end)));
  });
  await Promise.all([once(lines, "close"), finished(response)]);
}

async function scrapeTotals(url: string): Promise<Totals> {
  const totals = { counterSum: 0, timerCount: 0 };
  await readSamples(url, (series, value) => {
    if (series.includes("_count{") && isTimer(series)) totals.timerCount += value;
    else if (isCounter(series)) totals.counterSum += value;
  });
  return totals;
}

/** Scrapes once an interval, never two at a time, until the totals are asked for. */
export function scraper(port: number, intervalSeconds: number): Output {
  const url = `http://127.0.0.1:${port}/metrics`;
  let scraping: Promise<void> | undefined;
  let failure: unknown;
  async function scrape(): Promise<void> {
    try {
      await finished((await open(url)).resume());
    } catch (error) {
      failure = error;
    }
    scraping = undefined;
  }
  const timer = setInterval(() => {
    scraping ??= scrape();
  }, intervalSeconds * 1000);
  return {
    async totals() {
      clearInterval(timer);
      await scraping;
      if (failure) throw new Error(`A scrape failed: ${failure}`);
      return scrapeTotals(url);
    },
    close: () => clearInterval(timer),
  };
}
