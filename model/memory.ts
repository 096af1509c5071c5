/**
 * The process's one memory budget. Everything that input can grow holds a `MemoryClaim` on it.
 *
 * The budget is kept by estimates, and not by measuring, because a measurement comes too late: a series costs most of
 * its memory at its first flush, long after it was admitted. The totals lie in shared memory, so that every ingest
 * thread draws on the same budget as the main thread.
 */

const KIB = 1024;
export const MIB = 2 ** 20;

/** Node's later versions have a third compiler, and are larger in other ways too. */
export const IS_NODE_22_OR_LATER = Number.parseInt(process.versions.node, 10) >= 22;

/** What the process takes besides its claims: Node, the code, two young generations and the batch in flight. */
export const RUNTIME_BYTES = (IS_NODE_22_OR_LATER ? 128 : 104) * MIB;

interface Allowance {
  /** It may grow while all claims together stay below this part of the room, which sets the order of giving up. */
  readonly until: number;
  /** The largest part of the room that it may take alone. */
  readonly share: number;
  /** It may always have this much, so that a full budget stops no part of the agent altogether. */
  readonly atLeast: number;
}

const ALLOWANCES = {
  /** What can be worked out again. */
  cache: { until: 0.75, share: 0.25, atLeast: 4 * MIB },
  /** Set members and samples, for which a sketch can stand in. */
  exactness: { until: 0.8, share: 0.4, atLeast: 2 * MIB },
  /** The receivers' series and their text. What is set aside for them counts as theirs. */
  series: { until: 0.85, share: 1, atLeast: 8 * MIB },
  /** The series into which the others are folded once there is no room for them. */
  overflow: { until: 0.95, share: 1, atLeast: 1 * MIB },
  /** Clients' connections, and the unfinished lines in them. */
  connections: { until: 0.95, share: 0.25, atLeast: 4 * MIB },
  /** What processors and exporters keep from one flush to the next, such as running totals. */
  totals: { until: 1, share: 1, atLeast: 2 * MIB },
  /** Points and requests on their way out, and unwritten logs. */
  queues: { until: 1, share: 1, atLeast: 4 * MIB },
  /** Large libraries that are loaded on demand, and other state that no series causes. */
  other: { until: 1, share: 1, atLeast: 2 * MIB },
} as const satisfies Record<string, Allowance>;

/**
 * What receivers set aside for their series. `totals` and `queues` are drawn from these first, so a series that was
 * admitted can be exported. `newTotals` is the part of `reservedTotals` whose series have had no flush yet.
 */
const RESERVATIONS = ["reservedTotals", "newTotals", "reservedQueues"] as const;

export type MemoryUse = keyof typeof ALLOWANCES;
type Entry = MemoryUse | (typeof RESERVATIONS)[number];

export const MEMORY_USES = Object.keys(ALLOWANCES) as readonly MemoryUse[];
const ENTRIES: readonly Entry[] = [...MEMORY_USES, ...RESERVATIONS];
const SLOT = Object.fromEntries(ENTRIES.map((entry, slot) => [entry, slot])) as Readonly<Record<Entry, number>>;
/** After the entries: the room that they share, and whether the process as measured is over the budget. */
const ROOM = ENTRIES.length;
const EXCEEDED = ROOM + 1;
const MAX_KIB = 2 ** 30;

/** Claims are entered in steps of this size, so that most changes touch no shared memory. */
const STEP_BYTES = 16 * KIB;

/** Amounts in KiB, by slot. */
type Ledger = Int32Array<SharedArrayBuffer>;

/** What another thread needs to draw on the budget. Its own ledger lets its claims be cancelled if it crashes. */
export interface ThreadLedgers {
  readonly process: Ledger;
  readonly thread: Ledger;
}

function newLedger(): Ledger {
  return new Int32Array(new SharedArrayBuffer((EXCEEDED + 1) * Int32Array.BYTES_PER_ELEMENT));
}

let ledgers: ThreadLedgers = { process: newLedger(), thread: newLedger() };
ledgers.process[ROOM] = MAX_KIB;

function enter(slot: number, kib: number): void {
  Atomics.add(ledgers.process, slot, kib);
  ledgers.thread[slot] += kib;
}

/** In KiB, as if the entry in `slot` were larger by `more`. */
function totalWith(slot: number, more: number): number {
  const of = (entry: number): number => ledgers.process[entry] + (entry === slot ? more : 0);
  const totals = Math.max(of(SLOT.reservedTotals), of(SLOT.totals) + of(SLOT.newTotals));
  const queues = Math.max(of(SLOT.reservedQueues), of(SLOT.queues));
  return (
    of(SLOT.cache) +
    of(SLOT.exactness) +
    of(SLOT.series) +
    of(SLOT.overflow) +
    of(SLOT.connections) +
    of(SLOT.other) +
    totals +
    queues
  );
}

function isAllowed(use: MemoryUse, moreKib: number): boolean {
  const { until, share, atLeast } = ALLOWANCES[use];
  const { process } = ledgers;
  const [forTotals, forQueues] = [process[SLOT.reservedTotals], process[SLOT.reservedQueues]];
  const own = process[SLOT[use]] + moreKib + (use === "series" ? forTotals + forQueues : 0);
  const reserved = use === "totals" ? forTotals : use === "queues" ? forQueues : 0;
  if (own * KIB <= atLeast || own <= reserved) return true;
  const room = process[EXCEEDED] === 0 ? process[ROOM] : 0;
  return totalWith(SLOT[use], moreKib) <= room * until && own <= room * share;
}

/** Gives back the claims of owners that were dropped without a `release`. */
const abandoned = new FinalizationRegistry<{ slot: number; kib: number }>(({ slot, kib }) => enter(slot, -kib));

/** Memory that is counted without asking. */
export class MemoryEntry {
  /** The owner's estimate of what it holds. */
  bytes = 0;
  readonly #entered: { readonly slot: number; kib: number };

  constructor(entry: Entry) {
    this.#entered = { slot: SLOT[entry], kib: 0 };
    abandoned.register(this, this.#entered);
  }

  /** Counts memory that has to be held whether there is room or not. */
  add(bytes: number): void {
    this.set(this.bytes + bytes);
  }

  subtract(bytes: number): void {
    this.set(this.bytes - bytes);
  }

  set(bytes: number): void {
    this.bytes = Math.max(bytes, 0);
    const change = this.changeFor(this.bytes);
    if (change === 0) return;
    this.#entered.kib += change;
    enter(this.#entered.slot, change);
  }

  release(): void {
    this.set(0);
  }

  /** By how many KiB the ledger would change. */
  protected changeFor(bytes: number): number {
    return Math.ceil(bytes / STEP_BYTES) * (STEP_BYTES / KIB) - this.#entered.kib;
  }
}

/** The memory of one table, queue or cache. Keep it with that state, so that a reload hands both over together. */
export class MemoryClaim extends MemoryEntry {
  readonly #use: MemoryUse;

  constructor(use: MemoryUse) {
    super(use);
    this.#use = use;
  }

  /** True when its kind of use holds more than it would be given now. A cache should then shrink. */
  get isOverdrawn(): boolean {
    return !isAllowed(this.#use, 0);
  }

  hasRoomFor(bytes: number): boolean {
    const change = this.changeFor(this.bytes + bytes);
    return change <= 0 || isAllowed(this.#use, change);
  }

  /** Counts the memory if there is room for it. If not, the owner must do without, and count what that costs. */
  tryAdd(bytes: number): boolean {
    if (!this.hasRoomFor(bytes)) return false;
    this.add(bytes);
    return true;
  }
}

/** The budget as a whole, for the service that sets it and the threads that share it. */
export const memoryBudget = {
  setLimit(bytes: number): void {
    ledgers.process[ROOM] = Math.min(Math.max(bytes - RUNTIME_BYTES, 0) / KIB, MAX_KIB);
  },

  /** While it is set, nothing grows that can be refused. It covers for estimates that are too low. */
  setExceeded(isExceeded: boolean): void {
    ledgers.process[EXCEEDED] = Number(isExceeded);
  },

  /** All claims and reservations together. */
  claimedBytes: (): number => totalWith(ROOM, 0) * KIB,

  bytesOf: (use: MemoryUse): number => ledgers.process[SLOT[use]] * KIB,

  /** On the main thread: makes what a new thread passes to `join`. */
  ledgersForThread: (): ThreadLedgers => ({ process: ledgers.process, thread: newLedger() }),

  /** On a new thread, before it claims anything. */
  join(shared: ThreadLedgers): void {
    ledgers = shared;
  },

  /** On the main thread, once the other has ended. */
  cancelClaimsOf({ process, thread }: ThreadLedgers): void {
    for (let slot = 0; slot < ROOM; slot++) Atomics.sub(process, slot, Atomics.exchange(thread, slot, 0));
  },
};

/** Bytes for one series: a fixed part, and a multiple of the length of its name and tags. */
export type SeriesBytes = readonly [fixed: number, perTextByte: number];

/** For a series whose points are numbers, and for one whose points are histograms or summaries. */
export interface BytesByType {
  readonly number: SeriesBytes;
  readonly distribution: SeriesBytes;
}

/** What one series costs a processor or an exporter. A receiver sets this aside when it admits the series. */
export interface SeriesCost {
  /** Kept from one flush to the next, under `totals`. */
  readonly kept?: BytesByType;
  /** Kept as well if its points are cumulative. The processor that makes them so adds this to its own `kept`. */
  readonly keptIfCumulative?: BytesByType;
  /** Held from a flush until it is sent, under `queues`. */
  readonly queued?: BytesByType;
}

function addBytes(a: BytesByType | undefined, b: BytesByType | undefined): BytesByType | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  const sum = (type: keyof BytesByType): SeriesBytes => [a[type][0] + b[type][0], a[type][1] + b[type][1]];
  return { number: sum("number"), distribution: sum("distribution") };
}

export function addSeriesCosts(a: SeriesCost | undefined, b: SeriesCost | undefined): SeriesCost {
  return {
    kept: addBytes(a?.kept, b?.kept),
    keptIfCumulative: addBytes(a?.keptIfCumulative, b?.keptIfCumulative),
    queued: addBytes(a?.queued, b?.queued),
  };
}
