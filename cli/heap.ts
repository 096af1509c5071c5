/**
 * Fits V8's collector to an agent: a small heap that lasts, and a burst of short-lived points at each flush. The
 * defaults cost a third more memory and no less CPU. Only the command does this; a library leaves its host alone.
 */
import { PerformanceObserver } from "node:perf_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";
import { IS_NODE_22_OR_LATER, MIB } from "../model/memory.ts";

/**
 * The young generation starts at 1 MiB a half, which holds a batch. It may double while it is collected more often than
 * this, up to 4 MiB less its pages' headers.
 */
const BUSY = { collections: 40, withinMs: 1000 };
const ENOUGH_SEMI_SPACE_BYTES = 3 * MIB;
/** Each collection of it takes longer in a larger heap, so with very many series there must be fewer. */
const SHARE_OF_HEAP = 1 / 32;
/** Left alone, V8 lets 8 MiB of garbage gather in even the smallest heap. Up to this size, that is a large share. */
const SMALL_HEAP_BYTES = 32 * MIB;

/** Whether the operator has given Node no such flag, which would win. */
function isLeftToUs(flag: string): boolean {
  return ![...process.execArgv, process.env.NODE_OPTIONS].join(" ").replaceAll("_", "-").includes(flag);
}

/** `--max-semi-space-size` is only read before any script runs, but these flags are read at each collection. */
function fitToHeap(isBusy: boolean): void {
  const spaces = getHeapSpaceStatistics();
  const young = spaces.find(({ space_name }) => space_name === "new_space");
  const youngBytes = young === undefined ? 0 : young.space_used_size + young.space_available_size;
  const heapBytes = spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  const mayGrow = isBusy && youngBytes <= Math.max(ENOUGH_SEMI_SPACE_BYTES, heapBytes * SHARE_OF_HEAP);
  if (isLeftToUs("semi-space")) setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
  const isSmall = !isBusy && heapBytes < SMALL_HEAP_BYTES;
  if (isLeftToUs("optimize-for-size")) setFlagsFromString(`--${isSmall ? "" : "no-"}optimize-for-size`);
}

/** Call it before the agent's code loads, which would grow the heap although no traffic needs that. */
export function prepareHeap(): void {
  fitToHeap(false);
  // A young generation this small is collected sooner than a helper thread gets a turn, and reading would wait for it.
  if (isLeftToUs("parallel-scavenge")) setFlagsFromString("--no-parallel-scavenge");
  // The middle compiler only shortens the warm-up, and leaves 20 MiB behind in malloc's arenas.
  if (IS_NODE_22_OR_LATER && isLeftToUs("maglev")) setFlagsFromString("--no-maglev");
}

/** Call it once the agent has started. */
export function tuneHeap(): void {
  // A collection in mid-flush finds the points alive, and V8 would make all later ones in the old generation.
  if (isLeftToUs("pretenuring")) setFlagsFromString("--no-allocation-site-pretenuring");
  // Left alone, the old generation grows to four times what is alive before it is collected.
  if (isLeftToUs("heap-growing")) setFlagsFromString("--heap-growing-percent=25");
  fitToHeap(false);
  let recentMs: number[] = [];
  // Again and again, because the load changes, and starting a worker puts the growth factor back to 2.
  new PerformanceObserver((entries) => {
    const sinceMs = performance.now() - BUSY.withinMs;
    recentMs = [...recentMs, ...entries.getEntries().map(({ startTime }) => startTime)].filter((ms) => ms > sinceMs);
    fitToHeap(recentMs.length > BUSY.collections);
  }).observe({ type: "gc" });
}
