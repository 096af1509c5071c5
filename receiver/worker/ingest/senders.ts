import { Key } from "../aggregate/key.ts";
import type { Origin } from "../origin/cgroup-path.ts";
import { OriginDetector } from "../origin/detector.ts";
import type { ParsedLine } from "../parse/parsed-line.ts";
import type { Sender } from "../transport/listen.ts";
import type { RoutingSettings } from "./settings.ts";

/** The first word of an IPv4 sender's prefix. That of the others is the generation of their number, from 1 up. */
const IPV4 = -1;
/** Beyond this many, senders are numbered afresh, and their lines take the full route once more. */
const MAX_NUMBERED = 16_384;

/** Keeps senders' lines apart: by a prefix to their keys in the route cache, and by the `sender` of their series. */
export class Senders {
  /** What the keys of the packet at hand start with: two words, or none if senders are merged. */
  readonly prefix = new Key(new Int32Array(2));
  /** The container and pod of the process that sent the packet at hand. */
  process: Origin | undefined = undefined;
  readonly areApart: boolean;
  readonly detector: OriginDetector | undefined;
  readonly #byIp: boolean;
  /** Processes of one container have equal origins, and share a number so that they share routes. */
  readonly #numbers = new Map<string, number>();
  #numbersOfProcesses = new WeakMap<Origin, number>();
  #generation = 1;

  constructor({ bySender, cgroupRoot }: RoutingSettings) {
    this.#byIp = bySender;
    this.detector = cgroupRoot === undefined ? undefined : new OriginDetector(cgroupRoot);
    this.areApart = bySender || this.detector !== undefined;
  }

  /** Sets `prefix` and `process` for a packet. It makes no string for an IPv4 sender or a known process. */
  identify(sender: Sender): void {
    const ipv4 = this.#byIp ? (sender.ipv4?.() ?? 0) : 0;
    this.process = ipv4 === 0 ? sender.origin?.() : undefined;
    if (ipv4 !== 0) {
      this.prefix.setPair(IPV4, ipv4);
      return;
    }
    const number = this.process ? this.#numberOfProcess(this.process) : this.#numberOf(this.#byIp ? sender.ip() : "");
    this.prefix.setPair(this.#generation, number);
  }

  /** The `sender` of the line's series. With origin detection, the line loses the tags that tell of its origin. */
  take(line: ParsedLine, sender: Sender, process: Origin | undefined): string {
    return this.detector?.take(line, process) ?? (this.#byIp ? sender.ip() : "");
  }

  #numberOfProcess(process: Origin): number {
    const known = this.#numbersOfProcesses.get(process);
    if (known !== undefined) return known;
    const number = this.#numberOf(`${process.podUid}/${process.containerId}`);
    this.#numbersOfProcesses.set(process, number);
    return number;
  }

  #numberOf(text: string): number {
    const known = this.#numbers.get(text);
    if (known !== undefined) return known;
    if (this.#numbers.size === MAX_NUMBERED) {
      this.#numbers.clear();
      this.#numbersOfProcesses = new WeakMap();
      this.#generation++;
    }
    return this.#numbers.set(text, this.#numbers.size).size - 1;
  }
}
