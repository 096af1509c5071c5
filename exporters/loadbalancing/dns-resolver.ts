import { formatHostPort } from "../../config/address.ts";
import type { Context } from "../../model/component.ts";
import { withDeadline } from "../../model/deadline.ts";
import { errorText } from "../../model/text.ts";
import { abortable } from "../delivery/timing.ts";
import { resolveHost } from "../otlp/grpc/resolve.ts";
import type { DnsResolverConfig } from "./config.ts";

/** Looks a name up again and again. A failed or empty answer changes nothing: old backends are better than none. */
export class DnsResolver {
  readonly #config: DnsResolverConfig;
  readonly #context: Context;
  readonly #resolutions;
  /** The system's lookups cannot be cancelled and each holds a thread, so a slow one is waited for, not repeated. */
  #lookup?: Promise<string[]>;
  #timer?: NodeJS.Timeout;

  constructor(config: DnsResolverConfig, context: Context) {
    this.#config = config;
    this.#context = context;
    this.#resolutions = context.metrics.counter("otelcol_loadbalancer_num_resolutions", "Lookups of the backends.");
  }

  /** Undefined when the lookup fails. */
  async resolve(): Promise<string[] | undefined> {
    const { hostname, port, timeout } = this.#config;
    const { health, logger } = this.#context;
    try {
      const addresses = await withDeadline(timeout, (deadline) => abortable(this.#lookUp(deadline), deadline));
      this.#resolutions.add(1, { resolver: "dns", success: "true" });
      health.clear("resolver");
      return addresses.map((host) => formatHostPort({ host, port: Number(port) }));
    } catch (error) {
      this.#resolutions.add(1, { resolver: "dns", success: "false" });
      health.report("resolver", `cannot resolve ${hostname}: ${errorText(error)}`);
      logger.warnLimited("Cannot resolve the backends; keeping those that are known", { hostname, error });
      return undefined;
    }
  }

  /** Calls `listener` with each answer, until `stop`. The next lookup waits for it. */
  watch(listener: (endpoints: string[]) => Promise<void>): void {
    const timer = setTimeout(async () => {
      const endpoints = await this.resolve();
      if (endpoints && this.#timer === timer) await listener(endpoints);
      if (this.#timer === timer) timer.refresh();
    }, this.#config.interval);
    this.#timer = timer;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #lookUp(deadline: AbortSignal): Promise<string[]> {
    this.#lookup ??= resolveHost(this.#config.hostname, this.#config.server, deadline).finally(() => {
      this.#lookup = undefined;
    });
    return this.#lookup;
  }
}
