/** Defaults that a config can use without naming them: OTLP, health_check, own metrics, pprof, zpages, Jaeger. */
const DEFAULT_PORTS = [4317, 4318, 13_133, 8888, 8889, 1777, 55_679, 14_250, 14_268];

/** Gives ports that the Collector's config does not mention. It cannot know which ones the host has in use. */
export class Ports {
  readonly #taken: Set<number>;

  constructor(configText: string) {
    this.#taken = new Set([...DEFAULT_PORTS, ...(configText.match(/\d+/g) ?? []).map(Number)]);
  }

  /** The first free port from `start` on. */
  take(start: number): number {
    let port = start;
    while (this.#taken.has(port)) port = port >= 65_535 ? 1024 : port + 1;
    this.#taken.add(port);
    return port;
  }

  /** `host:port` with a port of its own. The host stays, even as a reference; an endpoint that is one becomes local. */
  move(endpoint: unknown, defaultPort: number): { endpoint: string; port: number } {
    const match = typeof endpoint === "string" ? /^(.*):(\d+|\$\{[^{}]*\})$/.exec(endpoint) : null;
    const port = this.take(Number(match?.[2]) || defaultPort);
    return { endpoint: `${match?.[1] ?? "localhost"}:${port}`, port };
  }
}
