/** Chooses a scrape's format and encoding from the request's headers. */
import { ESCAPINGS, type Escaping } from "../store/names.ts";

export interface Format {
  readonly kind: "text" | "openmetrics" | "protobuf";
  readonly contentType: string;
  /** How the scraper wants names that lie beyond Prometheus' classic character set. */
  readonly charset: "utf8" | Escaping;
}

interface Choice {
  readonly value: string;
  readonly parameters: ReadonlyMap<string, string>;
  readonly quality: number;
}

const TEXT = "text/plain; version=0.0.4; charset=utf-8";
const PROTOBUF = "application/vnd.google.protobuf";
const MESSAGE = "io.prometheus.client.MetricFamily";
const OPEN_METRICS = "application/openmetrics-text";

/** What the client accepts, best first. */
function choices(header = ""): Choice[] {
  const parse = (part: string): Choice => {
    const [value, ...rest] = part.split(";").map((piece) => piece.trim());
    const pairs = rest.map((piece) => piece.replaceAll('"', "").split("="));
    const parameters = new Map(pairs.map(([name, text = ""]) => [name.toLowerCase(), text]));
    return { value: value.toLowerCase(), parameters, quality: Number(parameters.get("q") ?? 1) };
  };
  return header
    .split(",")
    .map(parse)
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality);
}

function offer({ value, parameters }: Choice, openMetrics: boolean): Omit<Format, "charset"> | undefined {
  const version = parameters.get("version");
  if (value === PROTOBUF && parameters.get("proto") === MESSAGE && parameters.get("encoding") === "delimited") {
    return { kind: "protobuf", contentType: `${PROTOBUF}; proto=${MESSAGE}; encoding=delimited` };
  }
  if (value === OPEN_METRICS && openMetrics && [undefined, "1.0.0", "0.0.1"].includes(version)) {
    return { kind: "openmetrics", contentType: `${OPEN_METRICS}; version=${version ?? "1.0.0"}; charset=utf-8` };
  }
  if (value !== "text/plain" || ![undefined, "0.0.4", "1.0.0"].includes(version)) return undefined;
  return { kind: "text", contentType: TEXT };
}

export function chooseFormat(accept: string | undefined, openMetrics: boolean): Format {
  for (const choice of choices(accept)) {
    const format = offer(choice, openMetrics);
    if (format === undefined) continue;
    const asked = choice.parameters.get("escaping");
    const charset = asked === "allow-utf-8" ? "utf8" : (ESCAPINGS.find((scheme) => scheme === asked) ?? "underscores");
    const contentType = format.contentType + (charset === "underscores" ? "" : `; escaping=${asked}`);
    return { kind: format.kind, contentType, charset };
  }
  return { kind: "text", contentType: TEXT, charset: "underscores" };
}

export function acceptsGzip(acceptEncoding: string | undefined): boolean {
  return choices(acceptEncoding).some(({ value }) => value === "gzip");
}
