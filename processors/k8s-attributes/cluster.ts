/** The cluster as far as the config needs it: the pods, and the other objects that attributes are taken from. */
import type { Context } from "../../model/component.ts";
import { settledBy, withDeadline } from "../../model/deadline.ts";
import type { Attributes } from "../../model/metrics.ts";
import { offerPodNames } from "../../model/pod-names.ts";
import { collectionOf } from "./api/collections.ts";
import type { ApiObject } from "./api/objects.ts";
import { Reflector } from "./api/reflector.ts";
import { findApiServer } from "./api/server.ts";
import type { Association } from "./association.ts";
import { type Config, type Kind, wantedMetadata } from "./config.ts";
import { fieldReader } from "./fields.ts";
import { type Owner, ownerOf, type Pod, podReader } from "./pod.ts";
import { type Row, Table } from "./table.ts";

/** A namespace, a node or a workload. */
interface Related {
  /** The name by which a pod refers to a namespace or a node, or the UID by which it refers to a workload. */
  readonly key: string;
  readonly uid: string;
  readonly owner: Owner | undefined;
  readonly attributes: Attributes;
}

/** The attributes that a pod's own object cannot give. */
const NEEDED_FOR: Readonly<Record<string, Kind>> = {
  "k8s.cluster.uid": "namespace",
  "k8s.node.uid": "node",
  "k8s.deployment.uid": "replicaset",
  "k8s.cronjob.uid": "job",
};
/** The kinds through which a pod belongs to another. */
const REACHED_THROUGH: Partial<Record<Kind, Kind>> = { deployment: "replicaset", cronjob: "job" };

function relatedKinds(config: Config): Kind[] {
  const read = [...config.extract.labels, ...config.extract.annotations].map(({ from }) => from);
  const kinds = [
    ...read.flatMap((kind) => [kind, REACHED_THROUGH[kind]]),
    ...[...wantedMetadata(config)].map((name) => NEEDED_FOR[name]),
  ];
  return [...new Set(kinds)].filter((kind): kind is Kind => kind !== undefined && kind !== "pod");
}

function relatedReader(config: Config, kind: Kind): (object: ApiObject) => Related {
  const readFields = fieldReader(config, kind);
  return (object) => {
    const { uid, name } = object.metadata;
    const key = kind === "namespace" || kind === "node" ? name : uid;
    return { key, uid, owner: ownerOf(object), attributes: readFields(object) };
  };
}

/** Of two pods with one address or name, it belongs to the one that still runs, or else to the younger. */
function holderOf(a: Row<Pod>, b: Row<Pod>): Row<Pod> {
  const runs = (row: Row<Pod>): boolean => row.deletedAt === undefined && !row.value.hasEnded;
  if (runs(a) !== runs(b)) return runs(a) ? a : b;
  return a.value.startedAtMs > b.value.startedAtMs ? a : b;
}

/** One kind of object: what is known of it, and what keeps that up to date. */
interface Watched {
  /** Equal for two configs exactly when they ask the API for the same objects. */
  readonly selection: string;
  readonly table: Table<Pod> | Table<Related>;
  readonly reflector: Reflector;
}

/** What a reload passes from one processor to the next: the rows of each selection. */
export type KnownObjects = ReadonlyMap<string, readonly Row<Pod | Related>[]>;

export class Cluster {
  readonly #config: Config;
  readonly #association: Association;
  readonly #wanted: ReadonlySet<string>;
  readonly #pods: Table<Pod>;
  readonly #related = new Map<Kind, Table<Related>>();
  readonly #watched: readonly Watched[];
  #stop: AbortController | undefined;
  #running: Promise<unknown> | undefined;

  constructor(config: Config, association: Association, context: Context) {
    this.#config = config;
    this.#association = association;
    this.#wanted = wantedMetadata(config);
    this.#pods = new Table(config.max_objects, podReader(config), (pod) => association.keysOfPod(pod));
    for (const kind of relatedKinds(config)) {
      this.#related.set(kind, new Table(config.max_objects, relatedReader(config, kind), ({ key }) => [key]));
    }
    this.#watched = [["pod", this.#pods] as const, ...this.#related].map(([kind, table]) => {
      const collection = collectionOf(kind, config.filter);
      const selection = JSON.stringify([config.context, collection]);
      return { selection, table, reflector: new Reflector(collection, table, context) };
    });
    context.metrics.gauge("otel_statsd_k8s_pods", "The pods that are known, lately deleted ones too.", (observe) =>
      observe(this.#pods.size),
    );
  }

  /** Rises with every change. */
  get version(): number {
    return this.#watched.reduce((sum, { table }) => sum + table.version, 0);
  }

  /** Until they are listed again, the `known` objects keep the attributes that the earlier config took from them. */
  async start(known: KnownObjects = new Map()): Promise<void> {
    const server = findApiServer(this.#config);
    this.#stop = new AbortController();
    const { signal } = this.#stop;
    for (const { selection, table } of this.#watched) (table as Table<Pod | Related>).adopt(known.get(selection) ?? []);
    this.#running = Promise.all(this.#watched.map(({ reflector }) => reflector.run(server, signal)));
    const withdraw = offerPodNames((origin) => {
      const pod = this.findPod(this.#association.keysOfResource(origin))?.value;
      return pod && `${pod.namespace}/${pod.name}`;
    });
    signal.addEventListener("abort", withdraw);
    if (!this.#config.wait_for_metadata) return;
    // Waiting for what is known already would fail a reload, and its rollback too, whenever the API is down.
    const awaited = this.#watched.filter(({ table }) => table.size === 0).map(({ reflector }) => reflector);
    const listed = Promise.all(awaited.map(({ listed }) => listed));
    const timeoutMs = this.#config.wait_for_metadata_timeout;
    if (await withDeadline(timeoutMs, (deadline) => settledBy(listed, deadline), signal)) return;
    const cause = awaited.find(({ failure }) => failure)?.failure ?? "the Kubernetes API has not answered";
    await this.stop();
    throw new Error(`wait_for_metadata_timeout has passed: ${cause}`);
  }

  async stop(): Promise<KnownObjects> {
    this.#stop?.abort();
    await this.#running;
    return new Map(this.#watched.map(({ selection, table }) => [selection, table.drain()]));
  }

  /** The pod of the first key that has one. */
  findPod(keys: readonly string[]): Row<Pod> | undefined {
    return keys
      .map((key) => this.#pods.find(key))
      .find((rows) => rows.length > 0)
      ?.reduce(holderOf);
  }

  /** The attributes from the pod's namespace, node and workloads. */
  relatedAttributes(pod: Pod): Attributes {
    const node = this.#find("node", pod.node);
    const workload = pod.owner && this.#find(pod.owner.kind, pod.owner.uid);
    const parent = workload?.owner;
    const uids = Object.entries({
      "k8s.cluster.uid": this.#find("namespace", "kube-system")?.uid,
      "k8s.node.uid": node?.uid,
      ...(parent && { [`k8s.${parent.kind}.uid`]: parent.uid }),
    });
    return {
      ...(parent && this.#find(parent.kind, parent.uid)?.attributes),
      ...workload?.attributes,
      ...node?.attributes,
      ...this.#find("namespace", pod.namespace)?.attributes,
      ...(Object.fromEntries(uids.filter(([key, uid]) => uid && this.#wanted.has(key))) as Attributes),
    };
  }

  forgetDeletedBefore(time: number): void {
    for (const { table } of this.#watched) table.forgetDeletedBefore(time);
  }

  #find(kind: Kind, key: string): Related | undefined {
    return this.#related.get(kind)?.find(key).at(-1)?.value;
  }
}
