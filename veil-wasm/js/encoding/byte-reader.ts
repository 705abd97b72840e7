/** Reads what `ByteWriter` or the Wasm wrote, and so checks nothing. */
export class ByteReader {
  at = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get isAtEnd(): boolean {
    return this.at >= this.#bytes.length;
  }

  #byte(): number {
    const byte = this.#bytes[this.at] ?? 0;
    this.at += 1;
    return byte;
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.#byte();
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
  }

  /** Little-endian. */
  uint32(): number {
    let value = 0;
    for (let shift = 0; shift < 32; shift += 8) value |= this.#byte() << shift;
    return value >>> 0;
  }

  /** The bytes that follow their length. */
  bytes(): Uint8Array {
    const length = this.varint();
    const start = this.at;
    this.at += length;
    return this.since(start);
  }

  /** What has been read from `start` on. */
  since(start: number): Uint8Array {
    return this.#bytes.subarray(start, this.at);
  }
}
