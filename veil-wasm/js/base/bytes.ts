import { badInput } from "./errors.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const LONE_SURROGATE = /\p{Surrogate}/u;

export const decodeText = (bytes: Uint8Array): string => decoder.decode(bytes);
export const encodeText = (text: string): Uint8Array => encoder.encode(text);
export const hex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** UTF-8 cannot hold half of a surrogate pair, and encoding one would silently change it. */
export const isWellFormed = (text: string): boolean => !LONE_SURROGATE.test(text);

export function wellFormed(text: unknown, what: string): string {
  if (typeof text !== "string") throw badInput(`${what} must be a string`);
  if (!isWellFormed(text)) throw badInput(`${what} holds half of a surrogate pair`);
  return text;
}

/** Also true of arrays from another realm, such as a frame or a test runner's sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

/** Writes the format's integers and byte strings. */
export class Writer {
  buffer = new Uint8Array(256);
  length = 0;

  reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const larger = new Uint8Array(Math.max(this.length + bytes, 2 * this.buffer.length));
    larger.set(this.buffer);
    this.buffer = larger;
  }

  varint(value: number): this {
    this.reserve(8);
    for (; value >= 128; value = Math.floor(value / 128))
      this.buffer[this.length++] = (value % 128) + 128;
    this.buffer[this.length++] = value;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** A length, then the bytes. */
  bytes(bytes: Uint8Array): this {
    return this.varint(bytes.length).raw(bytes);
  }

  /** What has been written, valid until the next write; the writer starts afresh. */
  take(): Uint8Array {
    const written = this.buffer.subarray(0, this.length);
    this.length = 0;
    return written;
  }
}

/** Reads what `Writer` or the Wasm wrote, and so checks nothing. */
export class ByteReader {
  at = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    return (this.at += length) - length;
  }

  varint(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = this.#bytes[this.at++] ?? 0;
      value += (byte % 128) * scale;
    }
    return value;
  }

  /** Little-endian. */
  uint32(): number {
    let value = 0;
    for (let shift = 0; shift < 32; shift += 8) value |= (this.#bytes[this.at++] ?? 0) << shift;
    return value >>> 0;
  }
}

/** The byte strings that `Writer.bytes` or the Wasm wrote. */
export function splitStrings(bytes: Uint8Array): Uint8Array[] {
  const [reader, strings] = [new ByteReader(bytes), [] as Uint8Array[]];
  while (reader.at < bytes.length)
    strings.push(bytes.subarray(reader.skip(reader.varint()), reader.at));
  return strings;
}
