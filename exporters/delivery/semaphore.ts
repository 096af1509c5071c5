import { abortable } from "./timing.ts";

/** Lets a limited number of tasks run at once, and the others in the order in which they came. */
export class Semaphore {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(limit: number) {
    this.#free = limit;
  }

  /** The signal ends the wait for a permit, or the task. */
  async run<Result>(task: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    let begin = (): void => {};
    const permit = new Promise<void>((resolve) => {
      begin = resolve;
    });
    try {
      if (this.#free-- <= 0) {
        this.#waiting.add(begin);
        await abortable(permit, signal);
      }
      return await abortable(task(), signal);
    } finally {
      this.#free++;
      if (!this.#waiting.delete(begin)) this.#passOn();
    }
  }

  #passOn(): void {
    const [next] = this.#waiting;
    this.#waiting.delete(next);
    next?.();
  }
}
