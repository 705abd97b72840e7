// Rows to the bytes that docs/format.md gives them.
import { encodeText, isWellFormed, wellFormed } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import type { Json, Row } from "../types/database.js";
import { ByteWriter } from "./byte-writer.js";
import { describe, isRecord, stringifyJson } from "./json.js";
import { FIELD } from "./rows.js";

const ROW_LENGTH_BYTES = 4;

/** Encodes rows, giving each column a position when it first appears. */
export class RowWriter {
  readonly columns: string[] = [];
  readonly out = new ByteWriter();
  count = 0;
  readonly #positions = new Map<string, number>();
  /** The row being added, by position. */
  readonly #fields: (Json | undefined)[] = [];

  add(row: Row): void {
    if (!isRecord(row)) throw badInput(`a row is an object, not ${describe(row)}`);
    const { out, columns } = this;
    const fields = this.#fields;
    let width = 0;
    // Unlike `Object.keys` and `Object.hasOwn`, V8 runs this pair without allocating or hashing.
    for (const name in row) {
      if (!Object.prototype.hasOwnProperty.call(row, name)) continue;
      const position = name === columns[width] ? width : this.#positionOf(name);
      for (; width <= position; width++) fields[width] = undefined;
      fields[position] = row[name];
    }

    out.reserve(ROW_LENGTH_BYTES);
    out.length += ROW_LENGTH_BYTES;
    const start = out.length;
    for (let column = 0; column < width; column++) this.#putField(fields[column]);
    out.setUint32(start - ROW_LENGTH_BYTES, out.length - start);
    this.count++;
  }

  #positionOf(name: string): number {
    let position = this.#positions.get(name);
    if (position === undefined) {
      position = this.columns.length;
      this.columns.push(wellFormed(name, "a column's name"));
      this.#positions.set(name, position);
    }
    return position;
  }

  #putField(value: Json | undefined): void {
    const { out } = this;
    if (typeof value === "string" && this.#putShortAscii(value)) return;
    if (value === undefined) out.varint(FIELD.absent);
    else if (typeof value === "string" && isWellFormed(value)) {
      const bytes = encodeText(value);
      out.varint(FIELD.text + bytes.length).raw(bytes);
    } else {
      const json = stringifyJson(value);
      out.varint(FIELD.json);
      if (!this.#putShortAscii(json, 0)) out.bytes(encodeText(json));
    }
  }

  /** Most fields are this, and a call to the encoder would cost ten times the copy. */
  #putShortAscii(text: string, tag = FIELD.text): boolean {
    const { out } = this;
    const { length } = text;
    if (length + tag > 127) return false;
    out.reserve(128);
    const { buffer } = out;
    const start = out.length + 1;
    let allBits = 0;
    buffer[start - 1] = tag + length;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      buffer[start + index] = code;
      allBits |= code;
    }
    if (allBits > 127) return false;
    out.length = start + length;
    return true;
  }
}

export function putRows(out: ByteWriter, rows: Pick<RowWriter, "columns" | "out">): ByteWriter {
  out.varint(rows.columns.length);
  for (const name of rows.columns) out.bytes(encodeText(name));
  return out.bytes(rows.out.take());
}
