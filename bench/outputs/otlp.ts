import protobuf from "protobufjs";
import type { Totals } from "../model.ts";
import { httpSink, type Sink } from "./sink.ts";

/** The fields of OTLP's metrics.proto that hold the totals. Decoding skips the rest. */
const SCHEMA = `
  syntax = "proto3";
  message Request { repeated ResourceMetrics resources = 1; }
  message ResourceMetrics { repeated ScopeMetrics scopes = 2; }
  message ScopeMetrics { repeated Metric metrics = 2; }
  message Metric { Sum sum = 7; Histogram histogram = 9; Histogram exponential = 10; }
  message Sum { repeated NumberPoint points = 1; }
  message NumberPoint { double asDouble = 4; sfixed64 asInt = 6; }
  message Histogram { repeated HistogramPoint points = 1; }
  message HistogramPoint { fixed64 count = 4; }
`;

interface Metric {
  sum?: { points: { asDouble: number; asInt: unknown }[] };
  histogram?: { points: { count: unknown }[] };
  exponential?: { points: { count: unknown }[] };
}

interface Request {
  resources: { scopes: { metrics: Metric[] }[] }[];
}

const requestType = protobuf.parse(SCHEMA).root.lookupType("Request");

export function addOtlpToTotals(body: Buffer, totals: Totals): void {
  const { resources } = requestType.decode(body) as unknown as Request;
  const metrics = resources.flatMap(({ scopes }) => scopes).flatMap((scope) => scope.metrics);
  for (const { sum, histogram, exponential } of metrics) {
    for (const point of sum?.points ?? []) totals.counterSum += point.asDouble + Number(point.asInt);
    for (const point of (exponential ?? histogram)?.points ?? []) totals.timerCount += Number(point.count);
  }
}

export function otlpSink(): Promise<Sink> {
  return httpSink("application/x-protobuf", "", addOtlpToTotals);
}
