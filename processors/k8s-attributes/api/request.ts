/** One GET request to the API server. */
import { once } from "node:events";
import { get as httpGet, type IncomingMessage } from "node:http";
import { get as httpsGet } from "node:https";
import type { ClientTlsOptions } from "../../../net/tls.ts";
import type { Status } from "./objects.ts";

/** Both functions read their files each time, because the kubelet replaces tokens and certificates. */
export interface ApiServer {
  readonly url: string;
  tls(): ClientTlsOptions;
  authorization(): string | undefined;
}

const ANSWER_TIMEOUT_MS = 30_000;
/** A quiet watch would otherwise not notice that its server has vanished. */
const KEEP_ALIVE_MS = 30_000;
const MAX_STATUS_LENGTH = 16_384;
const MAX_MESSAGE_LENGTH = 400;

export class ApiError extends Error {
  readonly code: number | undefined;
  readonly retryAfterMs: number;

  constructor({ code, message, details }: Status) {
    super(`status ${code}${message ? `: ${String(message).slice(0, MAX_MESSAGE_LENGTH)}` : ""}`);
    this.code = code;
    this.retryAfterMs = Number(details?.retryAfterSeconds) * 1000 || 0;
  }
}

/** Gives the body of a successful answer. As in the Collector, it uses no proxy. It follows no redirect. */
export async function get(
  server: ApiServer,
  path: string,
  accept: string,
  signal: AbortSignal,
): Promise<AsyncIterable<Buffer>> {
  const url = new URL(server.url.replace(/\/+$/, "") + path);
  const isSecure = url.protocol === "https:";
  // Like client-go, this never sends credentials in the clear.
  const authorization = isSecure ? server.authorization() : undefined;
  const headers = { accept, "user-agent": "otel-statsd", ...(authorization && { authorization }) };
  const options = { headers, signal, agent: false };
  const request = isSecure ? httpsGet(url, { ...options, ...server.tls() }) : httpGet(url, options);
  // An error after the answer has begun reaches the reader of the body.
  request.on("error", () => {}).setSocketKeepAlive(true, KEEP_ALIVE_MS);
  const timer = setTimeout(() => request.destroy(new Error("no answer in time")), ANSWER_TIMEOUT_MS);
  try {
    const [response] = (await once(request, "response")) as [IncomingMessage];
    if (response.statusCode === 200) return response;
    const details = { retryAfterSeconds: Number(response.headers["retry-after"]) };
    throw new ApiError({ code: response.statusCode, message: await messageOf(response), details });
  } finally {
    clearTimeout(timer);
  }
}

async function messageOf(response: IncomingMessage): Promise<string | undefined> {
  let text = "";
  try {
    for await (const chunk of response.setEncoding("utf8")) {
      text += chunk;
      if (text.length > MAX_STATUS_LENGTH) break;
    }
    return (JSON.parse(text) as Status).message;
  } catch {
    return response.statusMessage;
  }
}
