/** Numbers as clients spell them. The syntax is checked first, because `Number` takes "" and "0x10". */
import type { ParsedLine } from "./parsed-line.ts";

export type NumberFault = "bad_value" | "non_finite_value" | "ambiguous_comma";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const HEX_FLOAT = /^([+-]?)0x([\da-f]{0,32})(?:\.([\da-f]{0,32}))?p([+-]?\d+)$/i;
const DIGIT_SEPARATOR = /(?<=\d)_(?=\d)/g;
const DECIMAL_COMMA = /^[+-]?\d+,\d+(?:[eE][+-]?\d+)?$/;
const COULD_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;
const NON_FINITE = /^[+-]?(?:nan|inf|infinity|∞)$/i;

/** NaN unless the text is a plain decimal, with or without an exponent. */
export function parseDecimal(text: string): number {
  return DECIMAL.test(text) ? Number(text) : Number.NaN;
}

/** `1_000` and `0x1p4`, which the Collector accepts because Go does. */
function parseGoSpelling(text: string): number {
  const [, sign, whole = "", fraction = "", exponent] = HEX_FLOAT.exec(text) ?? [];
  if (whole + fraction === "") return parseDecimal(text.replace(DIGIT_SEPARATOR, ""));
  const magnitude = Number.parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length);
  return sign === "-" ? -magnitude : magnitude;
}

/** Reads a trimmed number, noting on `line` when a decimal comma had to be repaired. */
export function parseNumber(text: string, line?: ParsedLine): number | NumberFault {
  let value = parseDecimal(text);
  if (Number.isNaN(value)) value = parseGoSpelling(text);
  if (Number.isNaN(value)) {
    if (COULD_BE_THOUSANDS.test(text)) return "ambiguous_comma";
    if (!DECIMAL_COMMA.test(text)) return NON_FINITE.test(text) ? "non_finite_value" : "bad_value";
    value = Number(text.replace(",", "."));
    line?.repair("decimal_comma");
  }
  return Number.isFinite(value) ? value : "non_finite_value";
}

/** Whether the text was meant as a number, even as one that must be refused. */
export function looksNumeric(text: string): boolean {
  return parseNumber(text) !== "bad_value";
}
