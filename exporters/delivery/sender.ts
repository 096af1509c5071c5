/** Makes single attempts with one config's protocol, and says how each ended. */
import { ExportError, type PartialSuccess, type Progress, type PushProtocol } from "./protocol.ts";
import type { QueuedRequest } from "./queued-request.ts";
import { abortable, startTimer } from "./timing.ts";

export type Outcome =
  | { readonly kind: "sent"; readonly partial?: PartialSuccess }
  | { readonly kind: "retryable"; readonly error: unknown; readonly hintMs?: number }
  | { readonly kind: "rejected" | "format_changed" | "storage_damaged"; readonly error: unknown };

export class Sender {
  readonly #protocol: PushProtocol;
  readonly #timeoutMs: number;
  readonly #open = new Map<AbortController, Promise<Outcome>>();
  #closed?: Promise<void>;

  constructor(protocol: PushProtocol, timeoutMs: number) {
    this.#protocol = protocol;
    this.#timeoutMs = timeoutMs;
  }

  get format(): string {
    return this.#protocol.format;
  }

  /** Never rejects. */
  attempt(request: QueuedRequest, progress: Progress): Promise<Outcome> {
    const controller = new AbortController();
    const expire = (): void => controller.abort(new Error(`no answer within the timeout of ${this.#timeoutMs} ms`));
    const timer = this.#timeoutMs > 0 ? startTimer(this.#timeoutMs, expire) : undefined;
    const outcome = abortable(this.#send(request, controller.signal, progress), controller.signal)
      .catch(classify)
      .finally(() => {
        clearTimeout(timer);
        this.#open.delete(controller);
      });
    this.#open.set(controller, outcome);
    return outcome;
  }

  abort(): void {
    for (const controller of this.#open.keys()) controller.abort(new Error("no answer before the shutdown deadline"));
  }

  /** Closes the protocol once its open attempts have ended: to cut one short could deliver its request twice. */
  close(): Promise<void> {
    this.#closed ??= Promise.all(this.#open.values()).then(() => this.#protocol.close?.());
    return this.#closed;
  }

  reopen(): void {
    this.#closed = undefined;
  }

  async #send(request: QueuedRequest, signal: AbortSignal, progress: Progress): Promise<Outcome> {
    const content = await request.load();
    if (content === undefined) return { kind: "storage_damaged", error: "the stored request is damaged or gone" };
    if (content.format !== this.format) {
      return { kind: "format_changed", error: `it was queued as ${content.format}, not as ${this.format}` };
    }
    signal.throwIfAborted();
    // An attempt that was aborted has been accounted for.
    const whileOpen: Progress = (points) => void (signal.aborted || progress(points));
    const partial = await this.#protocol.send({ body: content.body, points: request.points }, signal, whileOpen);
    return { kind: "sent", partial };
  }
}

function classify(error: unknown): Outcome {
  if (!(error instanceof ExportError)) return { kind: "retryable", error };
  return error.retryable ? { kind: "retryable", error, hintMs: error.retryAfterMs } : { kind: "rejected", error };
}
