/** Asks a running agent's inspect extension. It uses node:http, because fetch cuts off a stream that stays silent. */
import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import {
  type Answers,
  API_HEADER,
  jsonLineReader,
  pathOf,
  type Query,
  type Streams,
} from "../../extensions/inspect/api.ts";
import { errorText, neutralise } from "../../model/text.ts";
import { type Target, TOKEN_VARIABLE } from "./target.ts";

/** Longer than the agent may take to measure rates. */
const ANSWER_TIMEOUT_MS = 35_000;

function unreachable({ url }: Target, error: NodeJS.ErrnoException): Error {
  if (/CERT|^UNABLE_TO_VERIFY/.test(error.code ?? "")) {
    return new Error(
      `the certificate of ${url.origin} is not trusted (${neutralise(errorText(error))}).\n` +
        "NODE_EXTRA_CA_CERTS names a private CA, and --endpoint must use a name that the certificate bears.",
    );
  }
  const advice =
    error.code === "ECONNREFUSED"
      ? "Is the agent running, with inspect in service.extensions? --endpoint or --config says where it listens."
      : "--endpoint must be the address of the inspect extension, with https:// if it has tls.";
  return new Error(`no agent answers at ${url.origin} (${neutralise(error.code ?? errorText(error))}).\n${advice}`);
}

async function refused({ url }: Target, response: IncomingMessage): Promise<Error> {
  const { error } = Object(await json(response).catch(() => {}));
  if (typeof error !== "string" || response.headers[API_HEADER] === undefined) {
    return new Error(`${url.origin} is not the inspect extension of an agent: it answered HTTP ${response.statusCode}`);
  }
  const advice = response.statusCode === 401 ? `; set ${TOKEN_VARIABLE} or --token-file` : "";
  return new Error(`${url.origin} refused: ${neutralise(error)}${advice}`);
}

async function open(target: Target, path: string, signal?: AbortSignal): Promise<IncomingMessage> {
  const { url, token } = target;
  const { get } = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
  const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  const request = get(new URL(path, url), { headers, signal, agent: false });
  const timer = setTimeout(() => request.destroy(new Error("timed out")), ANSWER_TIMEOUT_MS);
  const [response]: IncomingMessage[] = await once(request, "response")
    .catch((error) => Promise.reject(unreachable(target, error)))
    .finally(() => clearTimeout(timer));
  // From here on, reading the response reports a broken connection.
  request.on("error", () => {});
  if (response.statusCode !== 200 || response.headers[API_HEADER] === undefined) throw await refused(target, response);
  return response.setEncoding("utf8");
}

function cutOff({ url }: Target): Error {
  return new Error(`the agent at ${url.origin} closed the connection; it has stopped, or its token has changed`);
}

export async function ask<Route extends keyof Answers>(
  target: Target,
  route: Route,
  query?: Query,
): Promise<Answers[Route]> {
  const response = await open(target, pathOf(route, query));
  return (await json(response).catch(() => Promise.reject(cutOff(target)))) as Answers[Route];
}

/** Yields the messages in the groups in which they arrive. It throws when they end, so leave at the last one wanted. */
export async function* follow<Route extends keyof Streams>(
  target: Target,
  route: Route,
  query?: Query,
  signal?: AbortSignal,
): AsyncGenerator<Streams[Route][]> {
  const response = await open(target, pathOf(route, query), signal);
  const read = jsonLineReader<Streams[Route]>();
  try {
    for await (const text of response) yield read(text);
  } catch {
    throw cutOff(target);
  }
  throw cutOff(target);
}
