/** Prints requests to stdout, one document a line. */
import type { Health } from "../../model/component.ts";
import { errorText } from "../../model/text.ts";
import { ATOMIC_WRITE_BYTES } from "../../net/pipe-room.ts";
import { PipeWriter } from "../../net/pipe-writer.ts";
import { ExportError, type ExportRequest, type Progress } from "../delivery/protocol.ts";
import { LINE_FEED, unpackRequest } from "./requests.ts";

/** A write that is blocked outlasts a reload, so its problem passes from one exporter's health to the next. */
export class StdoutHealth implements Health {
  readonly #problems = new Map<string, string>();
  #health: Health | undefined;

  reportTo(health: Health): void {
    this.#health = health;
    for (const [problem, reason] of this.#problems) health.report(problem, reason);
  }

  report(problem: string, reason: string): void {
    this.#problems.set(problem, reason);
    this.#health?.report(problem, reason);
  }

  clear(problem: string): void {
    this.#problems.delete(problem);
    this.#health?.clear(problem);
  }
}

export class StdoutLogs {
  readonly #writer: PipeWriter;

  constructor(health: Health) {
    this.#writer = new PipeWriter(process.stdout, "stdout", health);
  }

  /** Each write holds whole lines, and as few as a pipe takes at once, so a reader that stops gets no half line. */
  async send(request: ExportRequest, signal: AbortSignal, progress?: Progress): Promise<undefined> {
    const { header, lines } = unpackRequest(request);
    let points = 0;
    for (let start = 0, line = 0; start < lines.length; ) {
      let end = start;
      for (let next = endOfLine(lines, end); end === start || next - start <= ATOMIC_WRITE_BYTES; ) {
        points += header.points[line++];
        end = next;
        next = endOfLine(lines, end);
      }
      signal.throwIfAborted();
      await this.#writer.write(lines.subarray(start, end)).catch((error) => {
        throw new ExportError(`cannot write to stdout: ${errorText(error)}`, { retryable: false });
      });
      progress?.(points);
      start = end;
    }
  }

  close(): void {
    this.#writer.abandon(new Error("the exporter has stopped"));
  }
}

/** Just past the line that begins at `start`, or infinity when there is none. */
function endOfLine(lines: Buffer, start: number): number {
  return lines.indexOf(LINE_FEED, start) + 1 || Number.POSITIVE_INFINITY;
}
