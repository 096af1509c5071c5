import { ConfigError } from "../config/error.ts";
import { pathKey } from "../config/tree.ts";
import type { Factory, ServiceStatus } from "../model/component.ts";
import type { Plan } from "../pipeline/plan/plan.ts";
import { FileWatcher } from "./watch.ts";

/** What `--config` takes (a path, or a `file:`, `env:` or `yaml:` source), several of those, or the config itself. */
export type AgentConfig = string | readonly string[] | object;

export interface AgentOptions {
  readonly config: AgentConfig;
  /** Overrides such as `receivers.statsd.endpoint=:8125`, as `--set` takes them. They apply to every reload too. */
  readonly set?: readonly string[];
  /** Factories, or the files and packages that export them. */
  readonly plugins?: readonly (string | Factory)[];
  /** Reloads when the config's files, or files that it names, change. */
  readonly watch?: boolean;
  /** As `--feature-gates` takes them. */
  readonly featureGates?: readonly string[];
  /** How long `shutdown` and `flush` wait for backends. The default is 8000. */
  readonly shutdownTimeoutMs?: number;
}

export interface Agent {
  /**
   * Reads the config again, or takes a new one. If it is bad or cannot start, the old one keeps running, and this
   * logs and rejects with a `ConfigError`.
   */
  reload(config?: AgentConfig): Promise<void>;
  /** Ends the open interval and waits until the exporters have sent it, for `shutdownTimeoutMs` at most. */
  flush(): Promise<void>;
  /** Flushes, stops everything and leaves no handle open. It never rejects, and may be called again. */
  shutdown(): Promise<void>;
  status(): ServiceStatus;
  /** Where the receivers listen, such as `udp://127.0.0.1:8125`. This tells the port that `:0` was given. */
  addresses(): string[];
}

function checkTimeout(timeoutMs: number | undefined): void {
  if (timeoutMs !== undefined && !(timeoutMs >= 0 && timeoutMs < 2 ** 31)) {
    throw new RangeError(`shutdownTimeoutMs must be from 0 to ${2 ** 31 - 1}, not ${timeoutMs}`);
  }
}

/** The backend would refuse every request, and those are not retried. What was blank before may stay so. */
function refuseLostSecrets(next: Plan, running: Plan): void {
  const known = new Set(running.blankSecrets.map(({ path = [] }) => pathKey(path)));
  const lost = next.blankSecrets.filter(({ path = [] }) => !known.has(pathKey(path)));
  if (lost.length > 0) throw new ConfigError(lost);
}

/** Resolves once every component has started, or rejects with a `ConfigError`. It sets no signal handler. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  checkTimeout(options.shutdownTimeoutMs);
  // Imported here, so that a program that imports the package pays for the agent only when it starts one.
  const [{ loadPlan }, { Service }, { loadCatalog }] = await Promise.all([
    import("../pipeline/plan/load.ts"),
    import("../pipeline/service.ts"),
    import("./catalog.ts"),
  ]);
  const catalog = await loadCatalog(options.plugins);
  const load = (config: AgentConfig, onFile?: (path: string) => void): Promise<Plan> => {
    const input =
      typeof config === "string" || Array.isArray(config) ? { sources: [config].flat() } : { object: config };
    return loadPlan({ ...input, sets: options.set, featureGates: options.featureGates, onFile }, catalog);
  };

  const firstReadMs = Date.now();
  const service = await Service.start(await load(options.config), options.shutdownTimeoutMs);
  const configs = new WeakMap<Plan, AgentConfig>([[service.plan, options.config]]);
  const watcher = options.watch ? new FileWatcher(() => reload()) : undefined;
  watcher?.track(service.plan.files, firstReadMs);

  function reload(given?: AgentConfig): Promise<void> {
    return service.reload(async () => {
      const config = given ?? configs.get(service.plan) ?? options.config;
      const readAtMs = Date.now();
      const named: string[] = [];
      try {
        const plan = await load(config, (path) => named.push(path));
        named.push(...plan.files);
        refuseLostSecrets(plan, service.plan);
        configs.set(plan, config);
        return plan;
      } finally {
        // Either config may be the one that runs, and mending a file of one that failed should try it again.
        watcher?.track([...service.plan.files, ...named], readAtMs);
      }
    });
  }

  return {
    reload,
    flush: () => service.flush(),
    shutdown: () => {
      watcher?.close();
      return service.shutdown();
    },
    status: () => service.status(),
    addresses: () => [...service.probes().values()].flatMap((probe) => probe.addresses()),
  };
}
