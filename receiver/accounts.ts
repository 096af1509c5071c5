/** The receiver's counts. The ingest thread writes them to shared memory, where they outlive even its crash. */
import { PARSE_FAULTS, REPAIRS, type Repair } from "./worker/parse/reasons.ts";
import { RELAY_DROPS, type RelayDrop } from "./worker/relay/settings.ts";

/** Why a well-formed line is not aggregated. */
const REFUSALS = {
  value_out_of_range: "the value would take the series' total beyond what a point can hold",
  negative_counter: "the counter is monotonic (is_monotonic_counter) and the value is negative",
  series_limit: "a limit on series has been reached, and a gauge cannot be folded into an overflow series",
  memory_limit: "the memory budget has no room to hold it",
  sample_buffer_full: "the pipeline is not taking samples as fast as they arrive",
  type_disabled: "its type has observer_type: disabled",
  dropped_by_rule: "a mapping rule, or unmapped: drop, drops it",
  moved_by_relay: "a relay with mode: move passes it to another server",
} as const;

/** Every reason for which a line is not accepted, with its explanation. */
export const REASONS = { ...PARSE_FAULTS, ...REFUSALS };
export type Reason = keyof typeof REASONS;

/** Lines that the config drops are counted, but are nothing to warn of. */
export function isOnPurpose(reason: Reason): boolean {
  return reason === "type_disabled" || reason === "dropped_by_rule" || reason === "moved_by_relay";
}

/** The limits that send a line to an overflow series. `memory_limiter` stands for the memory budget, whoever set it. */
export const SERIES_LIMITS = ["max_series", "max_series_per_metric", "memory_limiter", "max_values_per_tag"] as const;
export type SeriesLimit = (typeof SERIES_LIMITS)[number];

/** The limits that change how lines are handled, and lose none. */
export const OTHER_LIMITS = [
  "max_exact_samples",
  "max_set_members",
  "max_text_values",
  "max_buffered_samples",
  "max_cache_mib",
  "memory_cache",
  "memory_exactness",
  "max_connections",
  "open_files",
  "connection_memory",
  "idle_gauges",
] as const;
export type Limit = SeriesLimit | (typeof OTHER_LIMITS)[number];

const COUNTS = ["accepted", "packets", "bytes", "kernelDrops", "typeClashes", "flushedLines"] as const;
const LEVELS = ["series", "cacheBytes", "connections", "socketBufferBytes", "socketDrops", "chunksSent"] as const;
/** Written by the main thread. */
const SIGNALS = ["chunksRead", "underPressure"] as const;

export type Account =
  | (typeof COUNTS)[number]
  | (typeof LEVELS)[number]
  | (typeof SIGNALS)[number]
  | `rejected.${Reason}`
  | `repaired.${Repair}`
  | `limit.${Limit}`
  | `relay.${RelayDrop | "sent"}`;

const ACCOUNTS: readonly string[] = [
  ...COUNTS,
  ...LEVELS,
  ...SIGNALS,
  ...Object.keys(REASONS).map((reason) => `rejected.${reason}`),
  ...REPAIRS.map((repair) => `repaired.${repair}`),
  ...[...SERIES_LIMITS, ...OTHER_LIMITS].map((limit) => `limit.${limit}`),
  ...["sent", ...RELAY_DROPS].map((outcome) => `relay.${outcome}`),
];

/** Where each account lies in `Accounts.values`, for code that cannot afford a look-up by name. */
export const SLOT = Object.fromEntries(ACCOUNTS.map((name, slot) => [name, slot])) as Readonly<Record<Account, number>>;

/** Each account has one writer, so plain reads and writes are enough. */
export class Accounts {
  readonly values: Float64Array<SharedArrayBuffer>;

  constructor(memory = new SharedArrayBuffer(ACCOUNTS.length * Float64Array.BYTES_PER_ELEMENT)) {
    this.values = new Float64Array(memory);
  }

  get(account: Account): number {
    return this.values[SLOT[account]];
  }

  set(account: Account, value: number): void {
    this.values[SLOT[account]] = value;
  }

  add(account: Account, amount = 1): void {
    this.values[SLOT[account]] += amount;
  }

  get rejected(): number {
    return Object.keys(REASONS).reduce((sum, reason) => sum + this.get(`rejected.${reason as Reason}`), 0);
  }
}
