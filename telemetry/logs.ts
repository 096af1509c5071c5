import { pino } from "pino";
import type { LogFields, Logger } from "../model/logger.ts";
import type { LogLevel, LogsConfig } from "./config.ts";
import { formatLine, plainFields } from "./log-format.ts";
import { RepeatLimiter, type RepeatRule } from "./log-limit.ts";
import { type LogOutput, openLogOutput } from "./log-output.ts";

const LIMITED: RepeatRule = { tick: 10_000, initial: 5, thereafter: 0 };

/** The agent's logs. Its loggers follow every change of config. */
export class Logs {
  #config: LogsConfig;
  #outputs: readonly LogOutput[] = [];
  readonly #pino = pino(
    {
      base: null,
      timestamp: () => `,"ts":"${new Date().toISOString()}"`,
      formatters: { level: (level) => ({ level }) },
    },
    { write: (json) => this.#write(json) },
  );

  constructor(config: LogsConfig) {
    this.#config = config;
    this.configure(config);
  }

  /** Changes nothing if it throws. */
  configure(config: LogsConfig): void {
    this.#outputs = config.output_paths.map(openLogOutput);
    this.#config = config;
    this.#pino.level = config.level;
  }

  /** A logger that adds `bound` to each line. The service's own lines are few and all matter, so it is not `sampled`. */
  logger(bound: LogFields = {}, { sampled = true } = {}): Logger {
    const limiter = new RepeatLimiter();
    const log = (level: LogLevel, rule: RepeatRule | undefined, message: string, fields?: LogFields): void => {
      if (!this.#pino.isLevelEnabled(level)) return;
      const held = rule ? limiter.admit(`${level} ${message}`, rule, performance.now()) : 0;
      if (held === undefined) return;
      const all = { ...this.#config.initial_fields, ...bound, ...fields, ...(held > 0 && { held_back: held }) };
      this.#pino[level](plainFields(all), "%s", message);
    };
    const at = (level: LogLevel): Logger["info"] => {
      return (message, fields) => {
        const { sampling } = this.#config;
        log(level, sampled && sampling.enabled ? sampling : undefined, message, fields);
      };
    };
    return {
      debug: at("debug"),
      info: at("info"),
      warn: at("warn"),
      error: at("error"),
      warnLimited: (message, fields) => log("warn", LIMITED, message, fields),
    };
  }

  #write(json: string): void {
    const line = formatLine(json, this.#config.encoding);
    for (const output of this.#outputs) output(line);
  }
}
