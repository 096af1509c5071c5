/** The public API. Importing it opens nothing, and loads zod but no other dependency. */
export * as z from "zod";
export { type Agent, type AgentConfig, type AgentOptions, startAgent } from "./api/agent.ts";
export {
  defineExporter,
  defineProcessor,
  definePushExporter,
  defineReceiver,
  type PushExporterDefinition,
} from "./api/define.ts";
export { type ProducerOptions, type StatsdProducer, startMetricProducer } from "./api/producer.ts";
export { type ReceiverOptions, type StatsdReceiver, startReceiver } from "./api/receiver.ts";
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
