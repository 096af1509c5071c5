/** What a client of the inspection API needs: its routes and answers, and the wording that the page uses too. */

export {
  type Answers,
  API_HEADER,
  type ComponentState,
  type FlushMessage,
  type Line,
  type MetricRow,
  type Metrics,
  type Pipeline,
  pathOf,
  type Query,
  type ReceiverState,
  type Status,
  type Streams,
  type TapMessage,
  type Why,
} from "./common/api.ts";
export { exampleCommand } from "./common/example.ts";
export { bytesText, clock, compact, counted, problemText, queueText, span, whole } from "./common/format.ts";
export { jsonLine, jsonLineReader } from "./common/json-lines.ts";
export {
  costText,
  droppedPoints,
  dropText,
  memoryText,
  memoryUses,
  overallStateText,
  stateText,
} from "./common/status-text.ts";
export type { Way } from "./common/way.ts";
export { lineRows, markOf, seriesHeading, valueText, type WayRow, wayRows } from "./common/way-text.ts";
export type { InspectConfig } from "./config.ts";
