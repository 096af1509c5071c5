import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { type AddressInfo, createServer as createTcpServer, type Server } from "node:net";
import type { Readable } from "node:stream";
import type { Output, Totals } from "../model.ts";

export interface Sink extends Output {
  port: number;
}

/** Adds one request's points to the totals. */
export type AddToTotals = (body: Buffer, totals: Totals) => void;

/** The sender's names, whatever separator a server gives them, and the name of the counters that found no room. */
export const isCounter = (name: string): boolean => /svc\d+.requests_|otel.statsd.overflow.counter/.test(name);
export const isTimer = (name: string): boolean => /svc\d+.latency_/.test(name);

export function collect(stream: Readable, onEnd: (chunks: Buffer[]) => void): void {
  const chunks: Buffer[] = [];
  stream.on("data", (chunk: Buffer) => chunks.push(chunk));
  stream.on("end", () => onEnd(chunks));
  // A body that was cut short is never added up, so it shows as loss.
  stream.on("error", () => stream.destroy());
}

export async function listen(server: Server, bodies: Buffer[][], addToTotals: AddToTotals): Promise<Sink> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const totals = { counterSum: 0, timerCount: 0 };
  return {
    port: (server.address() as AddressInfo).port,
    async totals() {
      for (const chunks of bodies.splice(0)) addToTotals(Buffer.concat(chunks), totals);
      return { ...totals };
    },
    close: () => server.close(),
  };
}

/** Accepts every request, with the same answer. */
export function httpSink(contentType: string, answer: string, addToTotals: AddToTotals): Promise<Sink> {
  const bodies: Buffer[][] = [];
  const server = createHttpServer({ keepAliveTimeout: 0 }, (request, response) =>
    collect(request, (chunks) => {
      bodies.push(chunks);
      response.setHeader("content-type", contentType).end(answer);
    }),
  );
  return listen(server, bodies, addToTotals);
}

/** Takes each connection's bytes as one request. */
export function tcpSink(addToTotals: AddToTotals): Promise<Sink> {
  const bodies: Buffer[][] = [];
  const server = createTcpServer((socket) => collect(socket, (chunks) => bodies.push(chunks)));
  return listen(server, bodies, addToTotals);
}
