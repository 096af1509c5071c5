export interface RepeatRule {
  readonly tick: number;
  readonly initial: number;
  /** After `initial` repeats in one tick, one in this many passes. With 0, none does. */
  readonly thereafter: number;
}

interface Repeats {
  sinceMs: number;
  seen: number;
  held: number;
}

/** Messages are meant to be constant texts. This bounds the memory of a plugin that builds them from input. */
const MAX_MESSAGES = 256;

/** Thins out repeats of a message. It sets no timer: what was held back is told with the next line that passes. */
export class RepeatLimiter {
  readonly #repeats = new Map<string, Repeats>();

  /** How many repeats were held back since the message last passed, or undefined if this one is held back too. */
  admit(message: string, rule: RepeatRule, nowMs: number): number | undefined {
    const repeats = this.#repeatsOf(message, nowMs);
    if (nowMs - repeats.sinceMs >= rule.tick) Object.assign(repeats, { sinceMs: nowMs, seen: 0 });
    const beyond = ++repeats.seen - rule.initial;
    if (beyond > 0 && (rule.thereafter === 0 || beyond % rule.thereafter !== 0)) {
      repeats.held++;
      return undefined;
    }
    const { held } = repeats;
    repeats.held = 0;
    return held;
  }

  #repeatsOf(message: string, nowMs: number): Repeats {
    let repeats = this.#repeats.get(message);
    if (repeats === undefined) {
      if (this.#repeats.size >= MAX_MESSAGES) this.#repeats.clear();
      repeats = { sinceMs: nowMs, seen: 0, held: 0 };
      this.#repeats.set(message, repeats);
    }
    return repeats;
  }
}
