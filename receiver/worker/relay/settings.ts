/** What the relay is told, and what it reports. */
import type { HostPort } from "../../../config/address.ts";

export const LINE_TYPES = ["counter", "gauge", "timer", "histogram", "distribution", "set"] as const;
export type LineType = (typeof LINE_TYPES)[number];

/** Why a line did not reach the kernel. */
export const RELAY_DROPS = ["queue_full", "memory_limit", "send_failed", "shutdown"] as const;
export type RelayDrop = (typeof RELAY_DROPS)[number];

export interface TargetSettings {
  /** Each line goes to one of them. */
  readonly servers: readonly HostPort[];
  readonly protocol: "udp" | "tcp";
  /** 0 is either. */
  readonly family: 0 | 4 | 6;
  /** Undefined is every line, events and malformed ones too. */
  readonly types: readonly LineType[] | undefined;
  readonly moves: boolean;
  readonly packetBytes: number;
}

export type RelaySettings = readonly TargetSettings[];
