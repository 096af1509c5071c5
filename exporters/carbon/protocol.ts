/** Carbon's plaintext protocol: `path value seconds` on each line, over TCP, with no reply. */
import { once } from "node:events";
import { connect } from "node:net";
import type { Context } from "../../model/component.ts";
import type { Batch, MetricDescriptor } from "../../model/metrics.ts";
import type { ExportedNames } from "../../model/pipeline-probe.ts";
import { quietReporter } from "../../model/quiet-reporter.ts";
import type { ExportRequest, PushProtocol } from "../delivery/protocol.ts";
import { compressText, expandText } from "../shared/queued-text.ts";
import { CollectorLayout } from "./collector-layout.ts";
import type { CarbonConfig } from "./config.ts";
import { EtsyLayout } from "./etsy-layout.ts";
import type { Layout, Lines } from "./layout.ts";

/** Carbon closes a connection at a longer line, and loses all that follows it. */
const MAX_LINE_BYTES = 16_384;
/** Little enough for Carbon to read well within the default timeout. */
const REQUEST_LENGTH = 512 * 1024;

export class CarbonProtocol implements PushProtocol {
  readonly format = "carbon/1";
  /** Graphite keeps the last value that it gets for a time slot. */
  readonly ordered = true;
  readonly #config: CarbonConfig;
  readonly #context: Context;
  readonly #layout: Layout;

  constructor(config: CarbonConfig, context: Context) {
    this.#config = config;
    this.#context = context;
    this.#layout = this.#newLayout();
  }

  get heldPoints(): number {
    return this.#layout.heldPoints ?? 0;
  }

  *encode(batch: Batch): Iterable<ExportRequest> {
    let text = "";
    let points = 0;
    for (const lines of this.#layout.render(batch)) {
      const formatted = this.#format(lines);
      if (formatted === "") continue;
      text += formatted;
      points += lines.points;
      if (text.length < REQUEST_LENGTH) continue;
      yield { body: compressText(text), points };
      [text, points] = ["", 0];
    }
    if (text !== "") yield { body: compressText(text), points };
  }

  /** Carbon closes its side when it has read to the end, which is the only sign of delivery there is. */
  async send({ body }: ExportRequest, signal: AbortSignal): Promise<undefined> {
    const { host, port } = this.#config.endpoint;
    const socket = connect({ host: host || "localhost", port }).resume();
    try {
      await once(socket.end(expandText(body)), "close", { signal });
    } finally {
      socket.destroy();
    }
  }

  preview({ resourceMetrics }: Batch): string[] {
    const rendered = [...this.#newLayout().render({ resourceMetrics })];
    return rendered.flatMap((lines) => this.#format(lines).split("\n").slice(0, -1));
  }

  exportedAs({ resourceMetrics }: Batch): ExportedNames {
    const reasons = new Set<string>();
    const layout = this.#newLayout({ ...this.#context, ...quietReporter(reasons) });
    // Lines that stand for no point are the layout's own, such as the number of stats.
    const rendered = [...layout.render({ resourceMetrics })].filter(({ points }) => points > 0);
    const paths = new Set(rendered.flatMap(({ lines }) => lines.map(([path]) => path)));
    const series = Array.from(paths, (path) => {
      const [name] = path.split(";", 1);
      return { name, labels: path.slice(name.length) };
    });
    return { series, dropped: [...reasons] };
  }

  #newLayout(context = this.#context): Layout {
    const { layout, resource_to_telemetry_conversion } = this.#config;
    if (layout === "collector") return new CollectorLayout(resource_to_telemetry_conversion);
    return new EtsyLayout(this.#config, context);
  }

  /** Empty when the lines are dropped. */
  #format({ lines, seconds, points, metric }: Lines): string {
    let text = "";
    for (const [path, value] of lines) {
      // The square of a huge sample overflows, which should not cost the timer its other statistics.
      if (!Number.isFinite(value)) continue;
      const line = `${path} ${value} ${seconds}\n`;
      const tooLong = line.length * 3 > MAX_LINE_BYTES && Buffer.byteLength(line) > MAX_LINE_BYTES;
      if (tooLong) return this.#drop(points, "too_large", path, metric);
      text += line;
    }
    return text || this.#drop(points, "invalid_value", lines[0][0], metric);
  }

  #drop(points: number, reason: string, path: string, metric?: MetricDescriptor): "" {
    this.#context.metrics.dropped(points, reason, metric && [metric]);
    this.#context.logger.warnLimited("Dropped a point", { path: path.slice(0, 200), reason });
    return "";
  }
}
