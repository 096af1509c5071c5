/** What a client of the inspection API needs: its routes and answers, and the wording that the page uses too. */

export {
  type Answers,
  API_HEADER,
  type FlushMessage,
  type MetricRow,
  type Metrics,
  type Pipeline,
  pathOf,
  type Query,
  type ReceiverState,
  type Status,
  type Streams,
  type TapMessage,
} from "./common/api.ts";
export { exampleCommand } from "./common/example.ts";
export { clock, compact, counted, problemText, queueText, span, whole } from "./common/format.ts";
export { jsonLine, jsonLineReader } from "./common/json-lines.ts";
export type { InspectConfig } from "./config.ts";
