import { getAttribute } from "../../model/attributes.ts";
import type { Context, Exporter } from "../../model/component.ts";
import { settledBy, withDeadline } from "../../model/deadline.ts";
import type { Batch } from "../../model/metrics.ts";
import { Accounts, publishQueueMetrics } from "../delivery/accounts.ts";
import type { ExportRequest } from "../delivery/protocol.ts";
import type { PushExporter } from "../delivery/push-exporter.ts";
import { loadCodec } from "../otlp/compression.ts";
import { decodeRequest } from "../otlp/encoding/decode.ts";
import { previewJson } from "../otlp/encoding/json.ts";
import { readPayload } from "../otlp/payload.ts";
import { SERIES_COSTS } from "../shared/series-costs.ts";
import { type Backends, UNRESOLVED } from "./backends.ts";
import { type LoadBalancingConfig, withPort } from "./config.ts";
import { DnsResolver } from "./dns-resolver.ts";
import { Ring } from "./ring.ts";
import { routeBatch, SERVICE_NAME } from "./routing.ts";

/** How long a removed backend may take to answer what it was already sent, before that goes elsewhere as well. */
const LAST_ANSWER_MS = 3000;

interface Handover {
  /** What the DNS resolver was asked, if there was one. */
  readonly dnsName?: string;
  readonly backends: ReadonlyMap<string, unknown>;
}

export class LoadBalancingExporter implements Exporter {
  readonly seriesCost = SERIES_COSTS.otlp;
  readonly #config: LoadBalancingConfig;
  readonly #context: Context;
  readonly #backends: Backends;
  readonly #dns?: DnsResolver;
  readonly #dnsName?: string;
  readonly #accounts: Accounts;
  readonly #rerouted;
  /** Once started, an exporter for each of the ring's endpoints. The two always change together. */
  #exporters = new Map<string, PushExporter>();
  #ring: Ring;
  /** Changes of membership run one after another, so that a backend's queue never has two owners. Never rejects. */
  #changes: Promise<void> = Promise.resolve();
  /** The exporters take nothing more, so a change that the shutdown has outrun leaves its queues to the next start. */
  #closed = false;
  #warnedOfService = false;

  constructor(config: LoadBalancingConfig, context: Context, backends: Backends) {
    const { dns, static: fixed } = config.resolver;
    this.#config = config;
    this.#context = context;
    this.#backends = backends;
    this.#dns = dns && new DnsResolver(dns, context);
    this.#dnsName = dns && `${dns.hostname}:${dns.port}`;
    this.#accounts = new Accounts(context);
    this.#rerouted = context.metrics.counter("otel_statsd_rerouted_points", "Queued points whose backend was removed.");
    this.#ring = new Ring(fixed?.hostnames.map(withPort) ?? [UNRESOLVED]);
  }

  async start(handover?: unknown): Promise<void> {
    const previous = handover as Handover | undefined;
    const inherited = previous?.backends ?? new Map<string, unknown>();
    const earlier = new Set([...inherited.keys(), ...(await this.#backends.recall())]);
    const lastKnown = previous && previous.dnsName === this.#dnsName ? inherited.keys() : [UNRESOLVED];
    const ring = this.#dns ? new Ring((await this.#dns.resolve()) ?? lastKnown) : this.#ring;
    this.#exporters = new Map();
    await this.#backends.remember([...earlier, ...ring.endpoints]);
    await this.#adopt(ring, inherited);
    const gone = [...earlier].filter((endpoint) => !this.#exporters.has(endpoint));
    void this.#change(() => this.#rerouteLeftovers(gone, inherited));
    this.#dns?.watch((endpoints) => this.#change(() => this.#update(endpoints)));
    this.#publishMetrics();
  }

  async consume(batch: Batch): Promise<void> {
    this.#warnOfMissingService(batch);
    const parts = routeBatch(batch, this.#config, this.#ring);
    await Promise.all(parts.map(([endpoint, part]) => this.#exporters.get(endpoint)?.consume(part)));
  }

  preview(batch: Batch): string[] {
    return routeBatch(batch, this.#config, this.#ring).flatMap(([endpoint, part]) => [
      `to ${endpoint === UNRESOLVED ? `an address of ${this.#dnsName}` : endpoint}`,
      ...previewJson(part),
    ]);
  }

  queue(): ReturnType<PushExporter["queue"]> {
    const queues = [...this.#exporters.values()].map((exporter) => exporter.queue());
    const total = (field: "size" | "capacity" | "bytes"): number => queues.reduce((sum, each) => sum + each[field], 0);
    return { size: total("size"), capacity: total("capacity"), bytes: total("bytes") };
  }

  async flush(deadline: AbortSignal): Promise<void> {
    await settledBy(this.#changes, deadline);
    await Promise.all([...this.#exporters.values()].map((exporter) => exporter.flush(deadline)));
  }

  async handOver(deadline: AbortSignal): Promise<Handover> {
    await this.#endChanges(deadline);
    const entries = await Promise.all(
      [...this.#exporters].map(async ([endpoint, exporter]) => [endpoint, await exporter.handOver(deadline)] as const),
    );
    return { dnsName: this.#dnsName, backends: new Map(entries) };
  }

  prepareShutdown(): void {
    for (const exporter of this.#exporters.values()) exporter.prepareShutdown();
  }

  async shutdown(deadline: AbortSignal): Promise<void> {
    await this.#endChanges(deadline);
    this.#closed = true;
    await Promise.all([...this.#exporters.values()].map((exporter) => exporter.shutdown(deadline)));
  }

  async #endChanges(deadline: AbortSignal): Promise<void> {
    this.#dns?.stop();
    await settledBy(this.#changes, deadline);
  }

  #change(work: () => Promise<void>): Promise<void> {
    this.#changes = this.#changes
      .then(() => (this.#closed ? undefined : work()))
      .catch((error) => this.#context.logger.warnLimited("Cannot change the backends", { error }));
    return this.#changes;
  }

  /** Starts the exporters that the ring needs, and routes by it from then on. */
  async #adopt(ring: Ring, handovers?: ReadonlyMap<string, unknown>): Promise<void> {
    const exporters = new Map<string, PushExporter>();
    for (const endpoint of ring.endpoints) {
      const running = this.#exporters.get(endpoint);
      const exporter = running ?? this.#backends.create(endpoint);
      if (!running) await exporter.start(handovers?.get(endpoint));
      exporters.set(endpoint, exporter);
    }
    this.#exporters = exporters;
    this.#ring = ring;
    if (!exporters.has(UNRESOLVED)) this.#context.logger.info("Routing to backends", { endpoints: ring.endpoints });
  }

  async #update(endpoints: readonly string[]): Promise<void> {
    const before = this.#exporters;
    if (endpoints.length === before.size && endpoints.every((endpoint) => before.has(endpoint))) return;
    await this.#backends.remember([...before.keys(), ...endpoints]);
    await this.#adopt(new Ring(endpoints));
    const removed = [...before].filter(([endpoint]) => !this.#exporters.has(endpoint));
    await Promise.all(removed.map(([endpoint, exporter]) => this.#reroute(endpoint, exporter)));
    if (!this.#closed) await this.#backends.remember(endpoints);
  }

  /** The queues of backends that the config before a reload or a restart had, and this one lacks. */
  async #rerouteLeftovers(endpoints: readonly string[], handovers: ReadonlyMap<string, unknown>): Promise<void> {
    if (endpoints.length === 0) return;
    await Promise.all(
      endpoints.map(async (endpoint) => {
        const holder = this.#backends.createHolder(endpoint);
        await holder.start(handovers.get(endpoint));
        await this.#reroute(endpoint, holder);
      }),
    );
    if (!this.#closed) await this.#backends.remember(this.#ring.endpoints);
  }

  async #reroute(endpoint: string, exporter: PushExporter): Promise<void> {
    let points = 0;
    const adopt = async (request: ExportRequest): Promise<boolean> => {
      if (this.#closed) return false;
      await this.#consumeAgain(request);
      await Promise.all([...this.#exporters.values()].map((successor) => successor.written()));
      points += request.points;
      return true;
    };
    await withDeadline(LAST_ANSWER_MS, (deadline) => exporter.takeBack(deadline, adopt));
    if (points > 0) this.#context.logger.info("Re-routed the queue of a removed backend", { endpoint, points });
  }

  async #consumeAgain({ body, points }: ExportRequest): Promise<void> {
    try {
      const { compression, bytes } = readPayload(body);
      await this.consume(decodeRequest((await loadCodec(compression)).decompress(bytes)));
      this.#rerouted.add(points);
    } catch (error) {
      this.#accounts.gaveUp(points, "storage_damaged", error);
    }
  }

  #warnOfMissingService({ resourceMetrics }: Batch): void {
    if (this.#warnedOfService || this.#config.routing_key !== "service") return;
    if (resourceMetrics.every(({ resource }) => getAttribute(resource.attributes, SERVICE_NAME) !== undefined)) return;
    this.#warnedOfService = true;
    this.#context.logger.warn("Points without a service.name all go to one backend; set routing_key: streamID");
  }

  #publishMetrics(): void {
    const resolver = this.#dns ? "dns" : "static";
    publishQueueMetrics(this.#context, () => this.queue());
    this.#context.metrics.gauge("otelcol_loadbalancer_num_backends", "The backends in use.", (observe) =>
      observe(this.#exporters.has(UNRESOLVED) ? 0 : this.#exporters.size, { resolver }),
    );
  }
}
