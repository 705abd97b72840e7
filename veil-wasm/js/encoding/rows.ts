// Rows, from the bytes that docs/format.md gives them.
import { decodeText } from "../base/bytes.js";
import type { Json, Row } from "../types/database.js";
import { ByteReader } from "./byte-reader.js";
import { parseJson } from "./json.js";

/** A field's tag. That of a text is `text` plus its length. */
export const FIELD = { absent: 0, json: 2, text: 3 };
const LONGEST_COPIED_SLICE = 12;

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

/** Assigning would run the setter of `__proto__`, and fail for `toString` where prototypes are frozen. */
function defineField(row: Row, column: string, value: Json): void {
  Object.defineProperty(row, column, {
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
}

/** Reads what `putRows` wrote or the Wasm has checked. Going through JSON text would take over twice as long. */
export function decodeRows(bytes: Uint8Array): { columns: string[]; rows: Row[] } {
  const reader = new ByteReader(bytes);
  const textBetween = textsIn(bytes);
  const nextText = (length: number): string => {
    const start = reader.at;
    reader.at += length;
    return textBetween(start, reader.at);
  };

  const columns: string[] = [];
  for (let count = reader.varint(); count > 0; count--) columns.push(nextText(reader.varint()));
  const isInherited = columns.map((name) => name in Object.prototype);

  const nextRow = (): Row => {
    const row: Row = {};
    const rowBytes = reader.uint32();
    const rowEnd = reader.at + rowBytes;
    for (let position = 0; reader.at < rowEnd; position++) {
      const tag = reader.varint();
      if (tag === FIELD.absent) continue;
      const column = columns[position] as string;
      const value =
        tag === FIELD.json ? parseJson(nextText(reader.varint())) : nextText(tag - FIELD.text);
      if (isInherited[position]) defineField(row, column, value);
      else row[column] = value;
    }
    return row;
  };

  const rows: Row[] = [];
  const rowsBytes = reader.varint();
  const end = reader.at + rowsBytes;
  while (reader.at < end) rows.push(nextRow());
  return { columns, rows };
}
