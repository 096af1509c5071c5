/** Lines as they arrive, and who sends them. */
import type { Line, TapMessage } from "../common/api.ts";
import { clock, compact } from "../common/format.ts";
import { tap } from "./client.ts";
import { fill, find } from "./dom.ts";
import { isWatched } from "./poll.ts";
import { Rows } from "./rows.ts";
import { Senders } from "./senders.ts";

const MAX_LINES = 50;
const DRAW_MS = 1000;
const SENDERS_SHOWN = 3;

export class LiveLines {
  /** A name among these is a metric, whose lines may be sent under other names. Any other text is a glob. */
  listed: readonly string[] = [];
  readonly #element = find("#live");
  readonly #glob = find<HTMLInputElement>("#glob");
  readonly #invalid = find<HTMLInputElement>("#invalid");
  readonly #rows = new Rows<Line & { readonly id: number }>("#live-rows", {
    template: "#live-row",
    key: ({ id }) => String(id),
    draw(row, { timeMs, sender, line, reason = "", onPurpose = false }) {
      fill(row, { time: clock(timeMs), sender, line, reason: onPurpose ? "dropped on purpose" : reason });
      find(".problem", row).classList.toggle("intended", onPurpose);
    },
  });
  readonly #senderRows = new Rows<{ sender: string; share: string }>("#senders", {
    template: "#sender-item",
    key: ({ sender }) => sender,
    draw: fill,
  });
  #filter: { readonly match?: string; readonly metric?: string; readonly invalid: boolean } | undefined = undefined;
  #picked: string | undefined = undefined;
  #connection: AbortController | undefined = undefined;
  #lines: (Line & { readonly id: number })[] = [];
  #senders = new Senders();
  #missed = 0;
  #problem = "";

  constructor() {
    find("#live-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#start();
    });
    this.#invalid.addEventListener("change", () => this.#start());
    find("#toggle").addEventListener("click", () => (this.#filter ? this.#stop() : this.#start()));
    setInterval(() => this.#tick(), DRAW_MS);
  }

  watch(glob: string): void {
    this.#glob.value = glob.length > this.#glob.maxLength / 2 ? `${glob.slice(0, this.#glob.maxLength / 2)}*` : glob;
    this.#invalid.checked = false;
    this.#start();
  }

  watchMetric(name: string): void {
    this.#glob.value = name;
    this.#picked = name;
    this.#invalid.checked = false;
    this.#start();
  }

  #start(): void {
    this.#disconnect();
    const text = this.#glob.value;
    const isMetric = text === this.#picked || this.listed.includes(text);
    this.#filter = { ...(isMetric ? { metric: text } : { match: text.trim() }), invalid: this.#invalid.checked };
    this.#lines = [];
    this.#senders = new Senders();
    this.#missed = 0;
    this.#rows.show([], true);
    fill(this.#element, { idle: "Connecting…" });
    this.#tick();
  }

  #stop(): void {
    this.#filter = undefined;
    this.#disconnect();
    fill(this.#element, { idle: "Paused." });
    this.#draw();
  }

  #disconnect(): void {
    this.#connection?.abort();
    this.#connection = undefined;
    this.#problem = "";
  }

  /** A hidden page gives up its place among the watchers, and a broken stream is opened again. */
  #tick(): void {
    if (!isWatched()) this.#disconnect();
    else if (this.#filter !== undefined && this.#connection === undefined) void this.#connect();
    this.#draw();
  }

  async #connect(): Promise<void> {
    const connection = new AbortController();
    this.#connection = connection;
    await tap({ ...this.#filter }, connection.signal, (message) => this.#take(message)).catch((error: Error) => {
      if (!connection.signal.aborted) this.#problem = `Not connected: ${error.message}`;
    });
    if (this.#connection === connection) this.#connection = undefined;
  }

  #take(message: TapMessage): void {
    if (message.type === "missed") {
      this.#missed += message.lines;
    } else if (message.type === "watching") {
      this.#problem = "";
      const hint = this.#filter?.match ? " A pattern matches names as they are sent, before mapping rules." : "";
      fill(this.#element, { idle: `Waiting for a line.${hint}` });
    } else if (!(message.onPurpose && this.#filter?.invalid)) {
      this.#senders.add(message.sender);
      if (this.#lines.push({ ...message, id: this.#senders.lines }) > MAX_LINES) this.#lines.shift();
      if (this.#senders.lines === 1) setTimeout(() => this.#draw());
    }
  }

  #draw(): void {
    const { lines } = this.#senders;
    const seen = `${compact(lines)} seen${this.#missed > 0 ? `, ${compact(this.#missed)} missed` : ""}, from`;
    fill(this.#element, { summary: this.#problem || (lines > 0 ? seen : "") });
    find("#toggle").textContent = this.#filter ? "Pause" : "Watch";
    this.#senderRows.show(this.#problem ? [] : this.#senders.shares(SENDERS_SHOWN));
    // Whoever has scrolled down is reading.
    if (find(".scroll", this.#element).scrollTop === 0) this.#rows.show(this.#lines.toReversed());
  }
}
