import type { Notice, SeenLine, TapFilter } from "../../../model/probe.ts";
import { type Accounts, isOnPurpose, OTHER_LIMITS, type Reason } from "../../accounts.ts";
import type { Alert } from "../../alerts.ts";
import type { Report } from "../../messages.ts";
import { NameMapper } from "../inspect/name-mapper.ts";
import { attributesOfOrigin, describeSender } from "../origin/origin-text.ts";
import type { Sender } from "../transport/listen.ts";
import type { IngestSettings } from "./settings.ts";
import { Tap } from "./tap.ts";

const MAX_TEXT = 1024;
const MAX_RECENT = 100;
/** A flood of bad lines must not become a flood of messages, so each cause is reported a few times a second at most. */
const REPORT_WINDOW_MS = 1000;
const REPORTS_PER_WINDOW = 3;
const TAP_DELAY_MS = 50;

function remember<Item>(recent: Item[], item: Item): void {
  if (recent.push(item) > MAX_RECENT) recent.shift();
}

/** A copy, since a slice would keep its whole line alive. */
function shorten(text: string): string {
  return Buffer.from(text.slice(0, MAX_TEXT)).toString();
}

/** Counts rejected lines and alerts, keeps the latest for whoever asks, and feeds the taps. */
export class LineRecorder {
  /** Whether accepted lines are wanted too. This flag is all that ingest pays while nobody watches. */
  isTapped = false;
  /** With origin detection: gives the text of a line's origin. */
  originOf: ((line: string, sender: Sender) => string) | undefined = undefined;
  readonly rejected: SeenLine[] = [];
  readonly notices: Notice[] = [];
  readonly #dropped: SeenLine[] = [];
  /** A rule may drop most of the traffic, so only so many of those lines are kept after each question. */
  #dropsToKeep = MAX_RECENT;
  #settings!: IngestSettings;
  #names: NameMapper | undefined = undefined;
  readonly #taps = new Map<number, Tap>();
  readonly #windows = new Map<string, { readonly startMs: number; reports: number }>();
  #tapTimer: NodeJS.Timeout | undefined = undefined;
  readonly #accounts: Accounts;
  readonly #report: (report: Report) => void;

  constructor(accounts: Accounts, report: (report: Report) => void) {
    this.#accounts = accounts;
    this.#report = report;
  }

  configure(settings: IngestSettings): void {
    this.#settings = settings;
    this.#names = undefined;
  }

  recent(): { rejected: SeenLine[]; dropped: SeenLine[]; notices: Notice[] } {
    this.#dropsToKeep = MAX_RECENT;
    return { rejected: this.rejected, dropped: this.#dropped, notices: this.notices };
  }

  /** A line, and why it was not accepted if it was not. */
  record(bytes: Buffer, start: number, end: number, sender: Sender, reason: Reason | undefined): void {
    const describe = (): SeenLine => {
      const line = bytes.toString("utf8", start, Math.min(end, start + MAX_TEXT));
      const origin = this.originOf?.(bytes.toString("utf8", start, end), sender) ?? "";
      return { timeMs: Date.now(), ...this.#sentBy(sender, origin), line, reason };
    };
    if (reason !== undefined) this.#accounts.add(`rejected.${reason}`);
    if (reason !== undefined && !isOnPurpose(reason)) {
      const seen = describe();
      remember(this.rejected, seen);
      if (this.#isDue(reason)) this.#report({ type: "rejected", reason, seen });
    } else if (reason !== undefined && this.#dropsToKeep > 0) {
      this.#dropsToKeep--;
      remember(this.#dropped, describe());
    }
    for (const tap of this.#taps.values()) {
      if (!tap.wants(bytes, start, end, reason !== undefined)) continue;
      tap.add(describe, reason !== undefined && isOnPurpose(reason));
      this.#tapTimer ??= setTimeout(() => this.#emptyTaps(), TAP_DELAY_MS);
    }
  }

  notice({ kind, title, text, status }: Omit<Notice, "timeMs" | "sender">, sender: Sender, origin: string): void {
    const notice = { kind, title: shorten(title), text: shorten(text), status };
    remember(this.notices, { ...notice, timeMs: Date.now(), ...this.#sentBy(sender, origin) });
  }

  /** The limits on series are counted by the router, for each line and not for each new series. */
  alert(alert: Alert, subject: () => string, tag?: string): void {
    const limit = OTHER_LIMITS.find((name) => name === alert);
    if (limit !== undefined) this.#accounts.add(`limit.${limit}`);
    if (alert === "type_clash") this.#accounts.add("typeClashes");
    if (this.#isDue(alert))
      this.#report({ type: "alert", alert, subject: shorten(subject()), tag: tag && shorten(tag) });
  }

  /** Without a filter, the tap ends. */
  setTap(id: number, filter: TapFilter | undefined): void {
    if (filter === undefined) this.#taps.delete(id);
    else this.#taps.set(id, new Tap(filter, (sent) => this.#namesOf(sent)));
    this.isTapped = [...this.#taps.values()].some((tap) => !tap.invalidOnly);
  }

  #sentBy(sender: Sender, origin: string): Pick<SeenLine, "sender" | "origin"> {
    if (this.originOf === undefined || origin === "") return { sender: sender.address() };
    return { sender: describeSender(origin, sender.address()), origin: attributesOfOrigin(origin) };
  }

  #namesOf(sent: string): readonly string[] {
    this.#names ??= new NameMapper(this.#settings);
    return this.#names.namesOf(sent);
  }

  #emptyTaps(): void {
    this.#tapTimer = undefined;
    for (const [id, tap] of this.#taps) {
      const { lines, missed } = tap.take();
      if (lines.length > 0) this.#report({ type: "tapped", id, lines, missed });
    }
  }

  #isDue(cause: string): boolean {
    const now = performance.now();
    const window = this.#windows.get(cause);
    if (window !== undefined && now - window.startMs < REPORT_WINDOW_MS) return ++window.reports <= REPORTS_PER_WINDOW;
    this.#windows.set(cause, { startMs: now, reports: 1 });
    return true;
  }
}
