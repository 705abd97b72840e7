/** Writes the format's integers and byte strings. */
export class ByteWriter {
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
    let rest = value;
    while (rest >= 128) {
      this.#byte((rest % 128) + 128);
      rest = Math.floor(rest / 128);
    }
    this.#byte(rest);
    return this;
  }

  #byte(value: number): void {
    this.buffer[this.length] = value;
    this.length += 1;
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

  /** Fills in four bytes that were left open, little-endian. */
  setUint32(at: number, value: number): void {
    for (let byte = 0; byte < 4; byte++) this.buffer[at + byte] = value >>> (8 * byte);
  }

  /** What has been written, valid until the next write; the writer starts afresh. */
  take(): Uint8Array {
    const written = this.buffer.subarray(0, this.length);
    this.length = 0;
    return written;
  }
}
