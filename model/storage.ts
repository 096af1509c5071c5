import type { ComponentKind, Extension } from "./component.ts";

/**
 * One component's values, which outlive the process. Use it from `start` until `shutdown` or `handOver` returns.
 * Keys are made of letters, digits, `_` and `-`. Calls for one key must not overlap.
 */
export interface Store {
  /** Equal for two stores exactly when they hold the same values. */
  readonly location: string;
  /** Call it before the first write: it also takes up what a crash left half written, for `read` to judge. */
  list(): Promise<readonly { readonly key: string; readonly bytes: number }[]>;
  /** Undefined when there is no such value. A damaged one is set aside and reported, and is then undefined too. */
  read(key: string): Promise<Uint8Array | undefined>;
  /** Replaces the value whole or not at all. Rejects when it cannot, as on a full disk. */
  write(key: string, value: Uint8Array): Promise<void>;
  remove(key: string): Promise<void>;
}

export interface StorageExtension extends Extension {
  /** Touches nothing yet, so it is safe in `create`. */
  store(kind: ComponentKind, id: string): Store;
}
