/** The contract between the `migrate` command and the converter of one format. */

export const FORMATS = ["collector", "cloudwatch-agent", "datadog", "telegraf", "etsy", "statsd-exporter"] as const;
export type Format = (typeof FORMATS)[number];

/** The file that every conversion has. */
export const CONFIG_FILE = "otel-statsd.yaml";

export interface Source {
  /** The file's path as it was typed, or "" when there are only flags. */
  readonly name: string;
  /** Decoded, without a byte-order mark, and with `\n` as the only line ending. */
  readonly text: string;
  /** The old server's command line, from after `--`. */
  readonly flags: readonly string[];
}

export type Outcome = "carried" | "changed" | "unsupported" | "left";

/** One line of the report. It is printed, so it holds no value that may be a secret. */
export interface Finding {
  /** The key, component or flag, as the old file spells it. */
  readonly setting: string;
  /** `left` is for what is not about StatsD, and so stays with the old program. */
  readonly outcome: Outcome;
  /** Where it went, what differs, or what to do instead. */
  readonly detail: string;
}

export interface Conversion {
  /** Each file's text by its name in the output directory. `CONFIG_FILE` is among them. */
  readonly files: Readonly<Record<string, string>>;
  readonly findings: readonly Finding[];
  /** What the operator must still do, in whole sentences. */
  readonly steps?: readonly string[];
}

/** It writes nothing, opens no socket and expands no `${...}`. For a file that it cannot use, it throws a `ConfigError`. */
export type Converter = (source: Source) => Conversion | Promise<Conversion>;
