import { isAskingForToken } from "./token.ts";

/** A page that nobody can see asks nothing, so a forgotten tab costs the agent nothing. */
export function isWatched(): boolean {
  return !document.hidden && !isAskingForToken();
}

/** Runs `refresh` again and again, never twice at once. The returned function runs it as soon as it can. */
export function poll(gapMs: number, refresh: () => Promise<void>): () => void {
  let timer = setTimeout(run);
  let isRunning = false;
  let isWantedAgain = false;
  async function run(): Promise<void> {
    isWantedAgain = isRunning;
    if (isRunning) return;
    clearTimeout(timer);
    isRunning = true;
    // A panel keeps what it shows, and the header says when the agent cannot be reached.
    if (isWatched()) await refresh().catch((error) => console.debug(error));
    isRunning = false;
    timer = setTimeout(run, isWantedAgain ? 0 : gapMs);
  }
  return () => void run();
}
