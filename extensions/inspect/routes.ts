/** The routes below /api/v1/, and their parameters. */
import type { ServerResponse } from "node:http";
import * as z from "zod";
import { sendText } from "../../net/http-response.ts";
import { metricsOf, recentOf, statusOf, tagsOf } from "./answers.ts";
import type { Answers } from "./common/api.ts";
import { jsonLine } from "./common/json-lines.ts";
import { flushStream } from "./flush-stream.ts";
import { Refusal } from "./refusal.ts";
import type { InspectState } from "./state.ts";
import { TapStream } from "./tap-stream.ts";

function wholeNumber(most: number): z.ZodCoercedNumber {
  const problem = `must be a whole number from 1 to ${most}`;
  return z.coerce.number(problem).int(problem).min(1, problem).max(most, problem);
}

const METRICS = z.object({
  search: z.string().default(""),
  sort: z.enum(["rate", "series"], "must be rate or series").default("rate"),
  limit: wholeNumber(1000).default(50),
  minWindowMs: wholeNumber(10_000).default(1000),
});
const HISTORY = z.object({ name: z.string("is needed") });
const WHY = z.object({ name: z.string("is needed").min(1, "is needed") });
const TAP = z.object({
  invalid: z.enum(["true", "false"], "must be true or false").optional(),
  // Ingest matches it against every line.
  match: z.string().max(256, "must be at most 256 characters").optional(),
  metric: z.string().optional(),
});

function read<Values>(schema: z.ZodType<Values>, params: URLSearchParams): Values {
  const { success, data, error } = schema.safeParse(Object.fromEntries(params));
  if (success) return data;
  throw new Refusal(400, error.issues.map(({ path, message }) => `${path.join(".")} ${message}`).join("; "));
}

type Answerer<Answer> = (state: InspectState, params: URLSearchParams) => Answer | Promise<Answer>;

const ANSWERERS: { readonly [Route in keyof Answers]: Answerer<Answers[Route]> } = {
  status: statusOf,
  traffic: ({ traffic }) => ({ samples: traffic.samples }),
  metrics: (state, params) => metricsOf(state, read(METRICS, params)),
  history({ history }, params) {
    const { name } = read(HISTORY, params);
    history.want([name]);
    return { tracks: history.tracksOf(name) };
  },
  tags: ({ host }) => tagsOf(host),
  recent: ({ host }) => recentOf(host),
  why: async (state, params) => (await import("./why.ts")).whyOf(state, read(WHY, params).name),
};

export async function answer(
  route: string,
  params: URLSearchParams,
  state: InspectState,
  response: ServerResponse,
): Promise<void> {
  const { host, watchers } = state;
  if (route === "tap") {
    const { invalid, ...names } = read(TAP, params);
    watchers.admit(route, response, () => new TapStream(host, { invalidOnly: invalid === "true", ...names }, response));
  } else if (route === "flush") {
    const probes = host.probes();
    if (probes.size === 0) throw new Refusal(503, "no receiver is running yet");
    watchers.admit(route, response, () => flushStream(probes, response));
  } else if (Object.hasOwn(ANSWERERS, route)) {
    const body = await ANSWERERS[route as keyof Answers](state, params);
    sendText(response, 200, jsonLine(body), "application/json");
  } else {
    const routes = [...Object.keys(ANSWERERS), "tap", "flush"].join(", ");
    throw new Refusal(404, `no such route; the page is at /, and below /api/v1/ are ${routes}`);
  }
}
