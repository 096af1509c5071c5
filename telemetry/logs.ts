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
  /** Lines that an output could not take, and that no later line has told of. */
  #lostLines = 0;
  #isClosed = false;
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

  /** Makes the latest line the last, whatever a component that was left behind still has to say. */
  close(): void {
    this.#isClosed = true;
  }

  /** A logger that adds `bound` to each line. The service's own lines are few and all matter, so it is not `sampled`. */
  logger(bound: LogFields = {}, { sampled = true } = {}): Logger {
    const limiter = new RepeatLimiter();
    const log = (level: LogLevel, rule: RepeatRule | undefined, message: string, fields?: LogFields): void => {
      if (this.#isClosed || !this.#pino.isLevelEnabled(level)) return;
      const held = rule ? limiter.admit(`${level} ${message}`, rule, performance.now()) : 0;
      if (held === undefined) return;
      const all = { ...this.#config.initial_fields, ...bound, ...fields, ...(held > 0 && { held_back: held }) };
      const lost = this.#lostLines > 0 && { lost_log_lines: this.#lostLines };
      this.#pino[level](plainFields({ ...all, ...lost }), "%s", message);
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
    // If this line is lost too, so is the count that it carries.
    let carried = this.#lostLines;
    this.#lostLines = 0;
    const onLost = (): void => {
      this.#lostLines += carried + 1;
      carried = 0;
    };
    for (const output of this.#outputs) output(line, onLost);
  }
}
