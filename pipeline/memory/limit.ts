/** Decides the size of the memory budget. */
import { totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { MIB, memoryBudget, RUNTIME_BYTES } from "../../model/memory.ts";
import { containerLimit } from "./container.ts";

/** The rest is for a peak of a tenth over the budget, and for the socket buffers that a container is charged for. */
const SHARE_OF_CONTAINER = 0.85;
/** About half of what the runtime takes is code and buffers, which lie outside the heap. */
const BYTES_OUTSIDE_HEAP = RUNTIME_BYTES / 2;

/**
 * The runtime takes its full size only in flushes of many series. A budget that is too small for those would otherwise
 * leave no room at all, so it gets this share of what lies above the runtime's size at rest.
 */
const SMALL_BUDGET = { runtimeBytes: RUNTIME_BYTES - 20 * MIB, share: 0.6 };

export interface MemoryLimit {
  readonly bytes: number;
  readonly source: "memory_limiter" | "container" | "host" | "heap_limit";
}

/** Sizes are in bytes. */
export interface MachineLimits {
  readonly container: number | undefined;
  readonly host: number;
  readonly heap: number;
}

/** `configured` holds the hard limits of the `memory_limiter` processors. One that the process cannot reach gives way. */
export function chooseLimit(configured: readonly number[], { container, host, heap }: MachineLimits): MemoryLimit {
  const isConfigured = configured.length > 0;
  const candidates: MemoryLimit[] = [
    { bytes: Math.min(...configured), source: "memory_limiter" },
    { bytes: (container ?? host) * (isConfigured ? 1 : SHARE_OF_CONTAINER), source: container ? "container" : "host" },
    { bytes: heap + (isConfigured ? BYTES_OUTSIDE_HEAP : 0), source: "heap_limit" },
  ];
  return candidates.reduce((lowest, candidate) => (candidate.bytes < lowest.bytes ? candidate : lowest));
}

const configured = new Map<object, number>();
let current: MemoryLimit | undefined;

/** Reads the machine's limits again, since a container can be resized, and sets the budget. */
export function updateMemoryLimit(): MemoryLimit {
  const machine = { container: containerLimit(), host: totalmem(), heap: getHeapStatistics().heap_size_limit };
  current = chooseLimit([...configured.values()], machine);
  const smallRoom = (current.bytes - SMALL_BUDGET.runtimeBytes) * SMALL_BUDGET.share;
  memoryBudget.setLimit(Math.max(current.bytes, RUNTIME_BYTES + smallRoom));
  return current;
}

export function memoryLimit(): MemoryLimit {
  return current ?? updateMemoryLimit();
}

/** Holds the budget to `bytes` until the owner calls it again without. */
export function configureMemoryLimit(owner: object, bytes?: number): void {
  if (bytes === undefined) configured.delete(owner);
  else configured.set(owner, bytes);
  updateMemoryLimit();
}
