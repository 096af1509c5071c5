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

/** Which total a line of the text format belongs to, if any. */
export type Classify = (name: string, line: string) => keyof Totals | undefined;

export async function scrapeTotals(url: string, classify: Classify): Promise<Totals> {
  const totals = { counterSum: 0, timerCount: 0 };
  const response = await open(url);
  const lines = createInterface({ input: response }).on("line", (line) => {
    const total = line.startsWith("#") ? undefined : classify(line.slice(0, line.indexOf("{")), line);
    if (total) totals[total] += Number.parseFloat(line.slice(line.lastIndexOf("}") + 1));
  });
  await Promise.all([once(lines, "close"), finished(response)]);
  return totals;
}

function classifyByName(name: string): keyof Totals | undefined {
  if (isCounter(name)) return "counterSum";
  return isTimer(name) && name.endsWith("_count") ? "timerCount" : undefined;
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
      return scrapeTotals(url, classifyByName);
    },
    close: () => clearInterval(timer),
  };
}
