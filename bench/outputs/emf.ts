import type { Totals } from "../model.ts";
import { httpSink, isCounter, isTimer, type Sink } from "./sink.ts";

type EmfValue = number | number[] | { Count: number };

function addToTotals(body: Buffer, totals: Totals): void {
  const { logEvents = [] }: { logEvents?: { message: string }[] } = JSON.parse(body.toString());
  for (const { message } of logEvents) {
    for (const [name, member] of Object.entries<EmfValue>(JSON.parse(message))) {
      for (const value of [member].flat()) {
        if (isCounter(name)) totals.counterSum += Number(value);
        else if (isTimer(name)) totals.timerCount += typeof value === "number" ? 1 : value.Count;
      }
    }
  }
}

/** Stands in for CloudWatch Logs. The test suite checks the service's limits; this only counts. */
export function emfSink(): Promise<Sink> {
  return httpSink("application/x-amz-json-1.1", "{}", addToTotals);
}
