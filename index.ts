/** The public API. Importing it opens nothing, and loads zod but no other dependency. */
export * as z from "zod";
export type { Agent, AgentConfig, AgentOptions } from "./api/agent.ts";
export type { ConfigObject } from "./api/config-keys.ts";
export {
  defineExporter,
  defineProcessor,
  definePushExporter,
  defineReceiver,
  type PushExporterDefinition,
} from "./api/define.ts";
export type { ProducerOptions, StatsdProducer } from "./api/producer.ts";
export type { ReceiverOptions, StatsdReceiver } from "./api/receiver.ts";
export { type CheckedAgent, startAgent, startMetricProducer, startReceiver } from "./api/start.ts";
export { ConfigError, type ConfigProblem } from "./config/error.ts";
export { duration, secret } from "./config/values.ts";
export {
  ExportError,
  type ExportRequest,
  type PartialSuccess,
  type PushProtocol,
} from "./exporters/delivery/protocol.ts";
export type {
  ComponentStatus,
  Consumer,
  Context,
  Exporter,
  Factory,
  Processor,
  ProducerContext,
  Receiver,
  ServiceStatus,
} from "./model/component.ts";
export {
  type Attributes,
  type Batch,
  type DataPoint,
  DataPointType,
  type Metric,
  Temporality,
  ValueType,
} from "./model/metrics.ts";
