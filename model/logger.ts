/** Users' text goes into fields, never into the message: the encoders escape fields. */
export type LogFields = Readonly<Record<string, unknown>>;

export interface Logger {
  debug(message: string, fields?: LogFields): void;
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, fields?: LogFields): void;
  /**
   * A warning that input can cause again and again. Each message is logged a few times in ten seconds at most, and
   * then says how often it was held back.
   */
  warnLimited(message: string, fields?: LogFields): void;
}
