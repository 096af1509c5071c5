/**
 * Reads just enough of a raw line to say where it goes. Every agent of a fleet must choose the same server for a name,
 * whatever its version, so the hashes have no seed and what they return must never change.
 */
import { LINE_TYPES, type LineType } from "./settings.ts";

const SPACE = 0x20;
const PIPE = 0x7c;
const COLON = 0x3a;
const UNDERSCORE = 0x5f;
const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

function byteSet(characters: string): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(characters.includes(String.fromCharCode(byte))));
}

/** The value, or the tags of Influx, Librato, Graphite or SignalFx, whose order a client may change. */
const ENDS_NAME = byteSet(":|,#;[");
const ENDS_TYPE = byteSet("|:@#");

/** Each type has a bit, and so have the lines that are of none. */
export const NO_TYPE = 1 << LINE_TYPES.length;

export function typeBits(types: readonly LineType[] | undefined): number {
  return types === undefined ? -1 : types.reduce((bits, type) => bits | (1 << LINE_TYPES.indexOf(type)), 0);
}

const SYMBOLS = {
  c: "counter",
  m: "counter",
  C: "counter",
  g: "gauge",
  ms: "timer",
  h: "histogram",
  d: "distribution",
  s: "set",
} as const;
/** By the symbol's bytes, read as one number. */
const BIT_OF_SYMBOL = new Map(
  Object.entries(SYMBOLS).map(([symbol, type]) => [Buffer.from(symbol).readUIntBE(0, symbol.length), typeBits([type])]),
);
const LONGEST_SYMBOL = 0xffff;

function isNotice(bytes: Buffer, start: number): boolean {
  return (
    bytes[start] === UNDERSCORE &&
    ["_e{", "_sc|"].some((mark) => bytes.toString("latin1", start, start + mark.length) === mark)
  );
}

/** The bit of the line's first type. */
export function typeBitOf(bytes: Buffer, start: number, end: number): number {
  if (isNotice(bytes, start)) return NO_TYPE;
  let at = start;
  while (at < end && bytes[at] !== PIPE) at++;
  let symbol = 0;
  for (at++; at < end && ENDS_TYPE[bytes[at]] === 0 && symbol <= LONGEST_SYMBOL; at++) {
    if (bytes[at] > SPACE) symbol = (symbol << 8) | bytes[at];
  }
  return BIT_OF_SYMBOL.get(symbol) ?? NO_TYPE;
}

function addByte(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, FNV_PRIME);
}

/** FNV-1a of the name, without blanks. A double colon, as in `Mail::Send`, belongs to the name. */
export function hashName(bytes: Buffer, start: number, end: number): number {
  let hash = FNV_OFFSET | 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte === COLON && at + 1 < end && bytes[at + 1] === COLON) at++;
    else if (ENDS_NAME[byte] === 1) break;
    if (byte > SPACE) hash = addByte(hash, byte);
  }
  return hash;
}

export function hashServer(endpoint: string): number {
  return mix(Buffer.from(endpoint).reduce(addByte, FNV_OFFSET));
}

/** The integer hash known as lowbias32. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  const second = Math.imul(first ^ (first >>> 15), 0x846ca68b);
  return second ^ (second >>> 16);
}

/** Rendezvous hashing: the list's order plays no part, and a server that comes or goes moves only its own names. */
export function chooseServer(nameHash: number, serverHashes: Int32Array): number {
  let chosen = 0;
  let best = mix(nameHash ^ serverHashes[0]);
  for (let index = 1; index < serverHashes.length; index++) {
    const score = mix(nameHash ^ serverHashes[index]);
    if (score <= best) continue;
    best = score;
    chosen = index;
  }
  return chosen;
}
