/** The `memory_limiter` processor bounds the memory of the process. */
import type { ProcessorFactory } from "../../model/component.ts";
import { type Config, schema } from "./config.ts";
import { MemoryLimiter } from "./limiter.ts";
import { processMemory } from "./memory.ts";

export const factory: ProcessorFactory<Config> = {
  kind: "processor",
  type: "memory_limiter",
  schema,
  create: (config, context) => new MemoryLimiter(config, context, processMemory),
};
