import type { CarbonConfig } from "./config.ts";

export type Kind = "counter" | "timer" | "gauge" | "set";

/** Etsy statsd's rule for names and tags. */
export function sanitise(text: string): string {
  return text
    .replace(/\s+/g, "_")
    .replaceAll("/", "-")
    .replace(/[^\w.=-]/g, "");
}

/** Etsy statsd's paths. A series' key is its name followed by its tags. */
export class EtsyPaths {
  readonly numStats: string;
  readonly #legacy: boolean;
  readonly #prefixes: Readonly<Record<Kind, string>>;
  readonly #suffix: string;

  constructor({ layout, etsy }: CarbonConfig) {
    const prefix = (...parts: string[]): string => parts.map((part) => part && `${part}.`).join("");
    this.#legacy = layout === "etsy_legacy";
    this.#suffix = etsy.global_suffix && `.${etsy.global_suffix}`;
    // The config allows the legacy layout no prefixes but the defaults, which are its fixed names.
    this.#prefixes = {
      counter: prefix(etsy.global_prefix, this.#legacy ? "" : etsy.prefix_counter),
      timer: prefix(etsy.global_prefix, etsy.prefix_timer),
      gauge: prefix(etsy.global_prefix, etsy.prefix_gauge),
      set: prefix(etsy.global_prefix, etsy.prefix_set),
    };
    this.numStats = `${prefix(this.#legacy ? "" : etsy.global_prefix, etsy.prefix_stats)}numStats${this.#suffix}`;
  }

  of(kind: Kind, key: string, statistic?: string): string {
    return this.#path(this.#prefixes[kind], key, statistic);
  }

  counterRate(key: string): string {
    return this.of("counter", key, this.#legacy ? undefined : "rate");
  }

  counterTotal(key: string): string {
    return this.#legacy ? this.#path("stats_counts.", key) : this.of("counter", key, "count");
  }

  #path(prefix: string, key: string, statistic?: string): string {
    const nameEnd = key.includes(";") ? key.indexOf(";") : key.length;
    return `${prefix}${key.slice(0, nameEnd)}${statistic ? `.${statistic}` : ""}${this.#suffix}${key.slice(nameEnd)}`;
  }
}
