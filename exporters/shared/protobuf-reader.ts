/** Reads protobuf messages without a schema. It serves replies and re-routing, so it is short rather than fast. */
import { WireType } from "./protobuf-writer.ts";

const EMPTY = Buffer.alloc(0);

export class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length;
  }

  take(length: number): Buffer {
    if (length < 0 || this.#at + length > this.#bytes.length) throw new RangeError("a protobuf field is cut short");
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  /** As an `int64`. */
  varint(): number {
    if (this.#bytes[this.#at] < 0x80) return this.#bytes[this.#at++];
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.#bytes.readUInt8(this.#at++);
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return Number(BigInt.asIntN(64, value));
    }
    throw new RangeError("a protobuf varint is too long");
  }

  value(wireType: number): number | Buffer {
    if (wireType === WireType.VARINT) return this.varint();
    if (wireType === WireType.LENGTH) return this.take(this.varint());
    if (wireType === WireType.FIXED64) return this.take(8);
    if (wireType === WireType.FIXED32) return this.take(4);
    throw new RangeError(`${wireType} is not a protobuf wire type`);
  }
}

/** A missing field reads as its type's zero. Malformed bytes throw. */
export class ProtobufMessage {
  readonly #fields = new Map<number, (number | Buffer)[]>();

  constructor(bytes: Uint8Array) {
    const cursor = new Cursor(bytes);
    while (!cursor.done) {
      const tag = cursor.varint();
      const values = this.#fields.get(tag >>> 3) ?? [];
      values.push(cursor.value(tag & 7));
      this.#fields.set(tag >>> 3, values);
    }
  }

  has(field: number): boolean {
    return this.#fields.has(field);
  }

  varint(field: number): number {
    const value = this.#fields.get(field)?.at(-1);
    return typeof value === "number" ? value : 0;
  }

  sint(field: number): number {
    const zigzag = this.varint(field);
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  /** As an `sfixed64`. */
  fixed64(field: number): bigint {
    return this.has(field) ? this.bytes(field).readBigInt64LE() : 0n;
  }

  double(field: number): number {
    return this.has(field) ? this.bytes(field).readDoubleLE() : 0;
  }

  bytes(field: number): Buffer {
    const value = this.#fields.get(field)?.at(-1);
    return typeof value === "object" ? value : EMPTY;
  }

  string(field: number): string {
    return this.bytes(field).toString();
  }

  message(field: number): ProtobufMessage {
    return new ProtobufMessage(this.bytes(field));
  }

  messages(field: number): ProtobufMessage[] {
    const values = this.#fields.get(field) ?? [];
    return values.map((value) => new ProtobufMessage(typeof value === "object" ? value : EMPTY));
  }

  packedVarints(field: number): number[] {
    const values: number[] = [];
    for (const cursor = new Cursor(this.bytes(field)); !cursor.done; ) values.push(cursor.varint());
    return values;
  }

  packedFixed64(field: number): number[] {
    const bytes = this.bytes(field);
    return Array.from({ length: bytes.length / 8 }, (_, i) => Number(bytes.readBigInt64LE(i * 8)));
  }

  packedDoubles(field: number): number[] {
    const bytes = this.bytes(field);
    return Array.from({ length: bytes.length / 8 }, (_, i) => bytes.readDoubleLE(i * 8));
  }
}
