/**
 * A request in the queue, whose body is in memory or in a store.
 *
 * Stored, its key is `v1-<sequence>-<points>`, so that the queue can be rebuilt, and a damaged request counted, without
 * reading any. Its value is one byte with the length of the protocol's format, the format in UTF-8, and the body.
 */
import type { Store } from "../../model/storage.ts";
import type { ExportRequest } from "./protocol.ts";

const KEY = /^v1-(\d{16})-(\d{1,15})$/;

interface Content {
  readonly format: string;
  readonly body: Uint8Array;
}

export class QueuedRequest {
  readonly points: number;
  readonly bytes: number;
  failures = 0;
  /** How many of its points have been counted as sent ahead of the rest. */
  deliveredPoints = 0;
  firstAttemptMs?: number;
  #content?: Content;
  #place?: { readonly store: Store; readonly key: string };
  /** Storage calls run one after another, so that a request is written before it is read, and removed last. */
  #lastCall: Promise<unknown> = Promise.resolve();

  private constructor(points: number, bytes: number) {
    this.points = points;
    this.bytes = bytes;
  }

  static of({ body, points }: ExportRequest, format: string): QueuedRequest {
    const request = new QueuedRequest(points, body.length);
    request.#content = { format, body };
    return request;
  }

  /** The requests in a store, oldest first, and the first sequence number that none of them has. */
  static async recover(store: Store): Promise<{ requests: QueuedRequest[]; nextSequence: number }> {
    const requests: QueuedRequest[] = [];
    let nextSequence = 0;
    for (const { key, bytes } of (await store.list()).toSorted((a, b) => (a.key < b.key ? -1 : 1))) {
      const match = KEY.exec(key);
      if (match === null) continue;
      const request = new QueuedRequest(Number(match[2]), bytes);
      request.#place = { store, key };
      requests.push(request);
      nextSequence = Number(match[1]) + 1;
    }
    return { requests, nextSequence };
  }

  get undeliveredPoints(): number {
    return this.points - this.deliveredPoints;
  }

  /** Where it is stored, as one text. */
  get address(): string | undefined {
    return this.#place && `${this.#place.store.location}/${this.#place.key}`;
  }

  /** Moves the request into `store`, from memory or another store. If that fails, it stays where it was. */
  moveTo(store: Store, sequence: number): Promise<void> {
    return this.#inSequence(async () => {
      const content = await this.#read();
      if (content === undefined) return;
      const key = `v1-${String(sequence).padStart(16, "0")}-${this.points}`;
      const format = Buffer.from(content.format);
      await store.write(key, Buffer.concat([Uint8Array.of(format.length), format, content.body]));
      const previous = this.#place;
      this.#place = { store, key };
      this.#content = undefined;
      await previous?.store.remove(previous.key);
    });
  }

  /** Undefined if the stored request is damaged or gone. */
  load(): Promise<Content | undefined> {
    return this.#inSequence(() => this.#read());
  }

  discard(): Promise<void> {
    return this.#inSequence(async () => {
      this.#content = undefined;
      await this.#place?.store.remove(this.#place.key);
      this.#place = undefined;
    });
  }

  /** Resolves when no storage call is open. */
  settled(): Promise<unknown> {
    return this.#lastCall;
  }

  async #read(): Promise<Content | undefined> {
    if (this.#place === undefined) return this.#content;
    const value = await this.#place.store.read(this.#place.key);
    if (value === undefined) return undefined;
    const bodyStart = 1 + value[0];
    return { format: Buffer.from(value.subarray(1, bodyStart)).toString(), body: value.subarray(bodyStart) };
  }

  #inSequence<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = this.#lastCall.then(call);
    this.#lastCall = result.catch(() => undefined);
    return result;
  }
}
