import type { MetricDescriptor } from "../../model/metrics.ts";

const SIZES = ["Bytes", "Bits"].flatMap((base) => [
  base,
  ...["Kilo", "Mega", "Giga", "Tera"].map((prefix) => prefix + base.toLowerCase()),
]);

/** The only units that the embedded metric format allows. */
export const UNITS: readonly string[] = [
  "Seconds",
  "Milliseconds",
  "Microseconds",
  "Percent",
  ...["Count", ...SIZES].flatMap((unit) => [unit, `${unit}/Second`]),
  "None",
];

const TRANSLATIONS: ReadonlyMap<string, string> = new Map([
  ["s", "Seconds"],
  ["ms", "Milliseconds"],
  ["us", "Microseconds"],
  ["By", "Bytes"],
  ["bit", "Bits"],
  ...UNITS.map((unit): [string, string] => [unit, unit]),
]);

export interface UnitOverride {
  readonly unit: string;
  readonly overwrite: boolean;
}

/** Undefined when CloudWatch has no such unit. */
export function unitOf({ unit }: MetricDescriptor, override: UnitOverride | undefined): string | undefined {
  return override !== undefined && (override.overwrite || unit === "") ? override.unit : TRANSLATIONS.get(unit);
}
