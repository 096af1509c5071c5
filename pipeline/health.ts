import type { ComponentStatus, Health } from "../model/component.ts";

/** One component's standing problems. */
export class Problems implements Health {
  readonly #reasons = new Map<string, string>();
  #lastError: ComponentStatus["lastError"];

  // Fields, so that a component may take them apart from the object.
  readonly report = (problem: string, reason: string): void => {
    this.#reasons.set(problem, reason);
    this.#lastError = { reason, timeMs: Date.now() };
  };

  readonly clear = (problem: string): void => {
    this.#reasons.delete(problem);
  };

  summary(): Pick<ComponentStatus, "reasons" | "lastError"> {
    return { reasons: [...this.#reasons.values()], lastError: this.#lastError };
  }
}
