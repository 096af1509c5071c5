import { describeProblem } from "../../config/error.ts";
import { VERSION } from "../../config/package.ts";
import type { Explanation, Locate, ProducerContext, Receiver } from "../../model/component.ts";
import type { ReceiverProbe } from "../../model/probe.ts";
import { storeFor } from "../../pipeline/extensions.ts";
import type { SavedGauge } from "../worker/aggregate/saved-gauges.ts";
import type { ReceiverConfig } from "./config/schema.ts";
import { settingsOf } from "./config/settings.ts";
import { GaugeStore } from "./gauge-store.ts";
import { probeOf } from "./probe/probe.ts";
import { loadRules } from "./rules/load.ts";
import { type Owner, Session } from "./session.ts";
import { expectOldAgent } from "./sockets/takeover.ts";

interface Running {
  readonly session: Session;
  readonly probe: ReceiverProbe;
}

/** What a removed receiver leaves for a rollback. */
interface Retired {
  readonly gauges: SavedGauge[];
}

/** The `statsd` receiver for one config. What runs is its `Session`, which it may have inherited. */
export class StatsdReceiver implements Receiver {
  readonly #owner: Owner;
  readonly #gauges: GaugeStore | undefined;
  #running: Running | undefined = undefined;

  constructor(config: ReceiverConfig, context: ProducerContext) {
    const { ruleSet, warnings } = loadRules(config);
    this.#owner = {
      context,
      settings: settingsOf(config, ruleSet),
      scope: { name: config.scope_name, version: VERSION },
    };
    expectOldAgent(this.#owner.settings.listen, context.logger);
    for (const { path = [], ...warning } of warnings) {
      context.logger.warn(describeProblem({ ...warning, path: ["receivers", context.id, ...path] }));
    }
    const store = config.storage ? storeFor(context, config.storage, "receiver", ["storage"]) : undefined;
    this.#gauges = store && new GaugeStore(store, context.logger);
  }

  get probe(): ReceiverProbe | undefined {
    return this.#running?.probe;
  }

  async start(handover?: unknown): Promise<void> {
    const previous = handover as Running | Retired | undefined;
    const inherited = previous && "session" in previous ? previous : undefined;
    const gauges = previous === undefined ? await this.#gauges?.load() : (previous as Partial<Retired>).gauges;
    const session = inherited?.session ?? new Session(this.#owner);
    try {
      await session.serve(this.#owner, gauges ?? []);
    } catch (error) {
      if (inherited === undefined) await session.end();
      throw error;
    }
    this.#running = inherited ?? { session, probe: probeOf(session) };
    await this.#gauges?.discard();
  }

  async flush(): Promise<void> {
    await this.#running?.session.flush();
  }

  async pipelinesChanged(): Promise<void> {
    await this.#running?.session.updateDownstream();
  }

  handOver(): Running | undefined {
    const running = this.#running;
    this.#running = undefined;
    return running;
  }

  async retire(deadline?: AbortSignal): Promise<Retired> {
    let gauges: SavedGauge[] = [];
    await this.#stop(deadline, async (session) => {
      // It fails only if the thread has crashed, and its gauges are gone with it.
      gauges = await session.thread.call("saveGauges").catch(() => []);
      await this.#gauges?.save(async () => gauges);
    });
    return { gauges };
  }

  shutdown(deadline?: AbortSignal): Promise<void> {
    return this.#stop(deadline, (session) => this.#gauges?.save(() => session.thread.call("saveGauges")));
  }

  async explain(line: string, locate?: Locate): Promise<Explanation> {
    const { explain } = await import("./explain.ts");
    return explain(line, this.#owner.settings.ingest, this.#owner.scope, locate);
  }

  async #stop(
    deadline: AbortSignal | undefined,
    afterLastFlush: (session: Session) => Promise<void> | undefined,
  ): Promise<void> {
    const session = this.handOver()?.session;
    if (session === undefined) return;
    await session.finish(deadline);
    await afterLastFlush(session);
    await session.end();
  }
}
