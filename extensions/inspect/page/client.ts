import { type Answers, pathOf, type Query, type TapMessage } from "../common/api.ts";
import { jsonLineReader } from "../common/json-lines.ts";
import { askForToken, storedToken } from "./token.ts";

const ANSWER_TIMEOUT_MS = 30_000;

async function request(path: string, signal: AbortSignal): Promise<Response> {
  const token = storedToken();
  const response = await fetch(path, { signal, headers: token === null ? {} : { authorization: `Bearer ${token}` } });
  if (response.status === 401 && token === storedToken()) askForToken(token !== null);
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

export async function ask<Route extends keyof Answers>(route: Route, query?: Query): Promise<Answers[Route]> {
  return (await request(pathOf(route, query), AbortSignal.timeout(ANSWER_TIMEOUT_MS))).json();
}

/** Settles when the stream ends. */
export async function tap(query: Query, signal: AbortSignal, listener: (message: TapMessage) => void): Promise<void> {
  const { body } = await request(pathOf("tap", query), signal);
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  const messagesIn = jsonLineReader<TapMessage>();
  for (let chunk = await reader?.read(); chunk?.done === false && !signal.aborted; chunk = await reader?.read()) {
    for (const message of messagesIn(chunk.value)) listener(message);
  }
}
