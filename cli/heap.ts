/**
 * Fits V8's collector to an agent: a small heap that lasts, and a burst of short-lived points at each flush. The
 * defaults cost a third more memory and no less CPU. Only the command does this; a library leaves its host alone.
 */
import { PerformanceObserver } from "node:perf_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

/**
 * The young generation starts at 1 MiB a half, which holds a batch. It may double while it is collected more often than
 * this, up to 4 MiB less its pages' headers.
 */
const BUSY = { collections: 16, withinMs: 1000 };
const ENOUGH_SEMI_SPACE_BYTES = 3 * 2 ** 20;
/** Each collection of it takes longer in a larger heap, so with very many series there must be fewer. */
const SHARE_OF_HEAP = 1 / 32;

/** Whether the operator has given Node no such flag, which would win. */
function isLeftToUs(flag: string): boolean {
  return ![...process.execArgv, process.env.NODE_OPTIONS].join(" ").replaceAll("_", "-").includes(flag);
}

function isYoungGenerationLarge(): boolean {
  const spaces = getHeapSpaceStatistics();
  const young = spaces.find(({ space_name }) => space_name === "new_space");
  const heapBytes = spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
  const enough = Math.max(ENOUGH_SEMI_SPACE_BYTES, heapBytes * SHARE_OF_HEAP);
  return young !== undefined && young.space_used_size + young.space_available_size > enough;
}

/** `--max-semi-space-size` is only read before any script runs, but the growth factor is read at each collection. */
function letYoungGenerationGrow(mayGrow: boolean): void {
  setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
}

/** Call it before the agent's code loads, which would grow the young generation although no traffic needs that. */
export function prepareHeap(): void {
  if (isLeftToUs("semi-space")) letYoungGenerationGrow(false);
  // The middle compiler of later Node versions only shortens the warm-up, and leaves 20 MiB behind in malloc's arenas.
  if (Number.parseInt(process.versions.node, 10) >= 22 && isLeftToUs("maglev")) setFlagsFromString("--no-maglev");
}

function capYoungGeneration(): void {
  letYoungGenerationGrow(false);
  let recentMs: number[] = [];
  // Again and again, because it shrinks when idle, and starting a worker puts the factor back to 2.
  new PerformanceObserver((entries) => {
    const sinceMs = performance.now() - BUSY.withinMs;
    recentMs = [...recentMs, ...entries.getEntries().map(({ startTime }) => startTime)].filter((ms) => ms > sinceMs);
    letYoungGenerationGrow(recentMs.length > BUSY.collections && !isYoungGenerationLarge());
  }).observe({ type: "gc" });
}

/** Call it once the agent has started. */
export function tuneHeap(): void {
  // A collection in mid-flush finds the points alive, and V8 would make all later ones in the old generation.
  if (isLeftToUs("pretenuring")) setFlagsFromString("--no-allocation-site-pretenuring");
  // Left alone, the old generation grows to four times what is alive before it is collected.
  if (isLeftToUs("heap-growing")) setFlagsFromString("--heap-growing-percent=25");
  if (isLeftToUs("semi-space")) capYoungGeneration();
}
