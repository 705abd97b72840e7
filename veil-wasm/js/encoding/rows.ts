// Rows, to and from the bytes that docs/format.md gives them.
import {
  ByteReader,
  decodeText,
  encodeText,
  isWellFormed,
  wellFormed,
  Writer,
} from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import { describe, isRecord, parseJson, stringifyJson } from "./json.js";
import type { Json, Row } from "../types/database.js";

const FIELD = { absent: 0, json: 2, text: 3 };
const ROW_LENGTH_BYTES = 4;
const LONGEST_COPIED_SLICE = 12;

/** Encodes rows, giving each column a position when it first appears. */
export class RowWriter {
  readonly columns: string[] = [];
  readonly out = new Writer();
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
      while (width <= position) fields[width++] = undefined;
      fields[position] = row[name];
    }

    out.reserve(ROW_LENGTH_BYTES);
    const start = (out.length += ROW_LENGTH_BYTES);
    for (let column = 0; column < width; column++) this.#putField(fields[column]);
    for (let byte = 0; byte < ROW_LENGTH_BYTES; byte++)
      out.buffer[start - ROW_LENGTH_BYTES + byte] = (out.length - start) >>> (8 * byte);
    this.count++;
  }

  #positionOf(name: string): number {
    let position = this.#positions.get(name);
    if (position === undefined) {
      position = this.columns.push(wellFormed(name, "a column's name")) - 1;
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
    for (let index = 0; index < length; index++)
      allBits |= buffer[start + index] = text.charCodeAt(index);
    if (allBits > 127) return false;
    out.length = start + length;
    return true;
  }
}

export function putRows(out: Writer, rows: RowWriter): Writer {
  out.varint(rows.columns.length);
  for (const name of rows.columns) out.bytes(encodeText(name));
  return out.bytes(rows.out.take());
}

/** Gives the text between two offsets. Most is ASCII, and all of that comes from one call to the decoder. */
function textsIn(bytes: Uint8Array): (start: number, end: number) => string {
  const lowBits = bytes.slice();
  for (let at = 0; at < lowBits.length; at++) lowBits[at] = (lowBits[at] as number) & 127;
  const ascii = decodeText(lowBits);
  return (start, end) => {
    for (let at = start; at < end; at++)
      if ((bytes[at] as number) > 127) return decodeText(bytes.subarray(start, end));
    const slice = ascii.slice(start, end);
    // V8 makes a longer slice a view, which would keep all the rows' text alive. Joining copies it.
    return slice.length <= LONGEST_COPIED_SLICE ? slice : ` ${slice}`.slice(1);
  };
}

/** Reads what `putRows` wrote or the Wasm has checked. Going through JSON text would take over twice as long. */
export function decodeRows(bytes: Uint8Array): { columns: string[]; rows: Row[] } {
  const [reader, text] = [new ByteReader(bytes), textsIn(bytes)];
  const nextText = (length: number) => text(reader.skip(length), reader.at);
  const [columns, rows] = [[] as string[], [] as Row[]];
  for (let count = reader.varint(); count > 0; count--) columns.push(nextText(reader.varint()));
  const inherited = columns.map((name) => name in Object.prototype);
  const end = reader.varint() + reader.at;
  while (reader.at < end) {
    const [row, rowEnd] = [{} as Row, reader.uint32() + reader.at];
    for (let column = 0; reader.at < rowEnd; column++) {
      const tag = reader.varint();
      if (tag === FIELD.absent) continue;
      const value =
        tag === FIELD.json ? parseJson(nextText(reader.varint())) : nextText(tag - FIELD.text);
      // Assigning would run the setter of `__proto__`, and fail for `toString` where prototypes are frozen.
      if (inherited[column])
        Object.defineProperty(row, columns[column] as string, {
          value,
          writable: true,
          enumerable: true,
          configurable: true,
        });
      else row[columns[column] as string] = value;
    }
    rows.push(row);
  }
  return { columns, rows };
}
