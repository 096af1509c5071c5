/** Puts a relay in front of ingest while the config has one. Without one, no line passes through any of its code. */
import { isDeepStrictEqual } from "node:util";
import type { RaiseAlert } from "../../alerts.ts";
import type { PacketSink, ReaderContext } from "../transport/listen.ts";
import type { Relay } from "./relay.ts";
import type { RelaySettings } from "./settings.ts";

export class RelaySwitch {
  readonly #context: ReaderContext;
  readonly #ingest: PacketSink;
  readonly #raise: RaiseAlert;
  #settings: RelaySettings = [];
  #relay: Relay | undefined = undefined;
  #closing: Promise<unknown> = Promise.resolve();

  constructor(context: ReaderContext, raise: RaiseAlert) {
    this.#context = context;
    this.#ingest = context.sink;
    this.#raise = raise;
  }

  /** The relay that it replaces sends what it holds in the background. */
  async configure(settings: RelaySettings): Promise<void> {
    if (isDeepStrictEqual(settings, this.#settings)) return;
    const { accounts } = this.#context;
    const relay =
      settings.length === 0
        ? undefined
        : new (await import("./relay.ts")).Relay(settings, this.#ingest, accounts, this.#raise);
    this.#closing = Promise.all([this.#closing, this.#relay?.close()]);
    this.#settings = settings;
    this.#relay = relay;
    this.#context.sink = relay ?? this.#ingest;
  }

  async close(): Promise<void> {
    await this.configure([]);
    await this.#closing;
  }
}
