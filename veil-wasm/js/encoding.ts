// Keys, values, rows and changes, to and from the bytes that docs/format.md gives them.
import { decodeText, encodeText, isBytes, isWellFormed, splitStrings, wellFormed, Writer } from "./bytes.js";
import { badInput } from "./errors.js";
import { describe, isRecord, parseJson, stringifyJson } from "./json.js";
import type { Change, Json, Key, Query, Row, Value } from "./types.js";

const DATUM = { bytes: 0, text: 1, json: 2 };
const FIELD = { absent: 0, json: 2, text: 3 };
const CHANGE = { add: 1, removeKey: 2, removeValue: 3, insertRows: 4, deleteRows: 5 };

function putDatum(out: Writer, type: number, bytes: Uint8Array): Writer {
  return out
    .varint(bytes.length + 1)
    .varint(type)
    .raw(bytes);
}

export function putKey(out: Writer, key: Key): Writer {
  if (isBytes(key)) return putDatum(out, DATUM.bytes, key);
  if (typeof key !== "string") throw badInput(`a key is a string or a Uint8Array, not ${describe(key)}`);
  return putDatum(out, DATUM.text, encodeText(wellFormed(key, "the key")));
}

export function putValue(out: Writer, value: Value): Writer {
  if (isBytes(value)) return putDatum(out, DATUM.bytes, value);
  if (typeof value === "string" && isWellFormed(value)) return putDatum(out, DATUM.text, encodeText(value));
  return putDatum(out, DATUM.json, encodeText(stringifyJson(value)));
}

export function encodeKey(key: Key): Uint8Array {
  return splitStrings(putKey(new Writer(), key).take())[0] as Uint8Array;
}

export function decodeDatum(datum: Uint8Array): Value {
  if (datum[0] === DATUM.bytes) return datum.slice(1);
  const text = decodeText(datum.subarray(1));
  return datum[0] === DATUM.text ? text : parseJson(text);
}

export const decodeValues = (values: Uint8Array): Value[] => splitStrings(values).map(decodeDatum);

export function decodeRows(jsonLines: Uint8Array): Row[] {
  for (let at = 0; (at = jsonLines.indexOf(10, at)) >= 0; ) jsonLines[at] = 44;
  return parseJson(`[${decodeText(jsonLines.subarray(0, -1))}]`) as Row[];
}

export function queryText(query: Query): string {
  if (["number", "bigint", "boolean"].includes(typeof query)) return stringifyJson(query);
  if (typeof query !== "string") throw badInput(`a search is a string, a number or a boolean, not ${describe(query)}`);
  return wellFormed(query, "the search");
}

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

    out.reserve(4);
    const start = (out.length += 4);
    for (let column = 0; column < width; column++) this.#putField(fields[column]);
    for (let byte = 0; byte < 4; byte++) out.buffer[start - 4 + byte] = (out.length - start) >>> (8 * byte);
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
    for (let index = 0; index < length; index++) allBits |= buffer[start + index] = text.charCodeAt(index);
    if (allBits > 127) return false;
    out.length = start + length;
    return true;
  }
}

function putRows(out: Writer, rows: RowWriter): Writer {
  out.varint(rows.columns.length);
  for (const name of rows.columns) out.bytes(encodeText(name));
  return out.bytes(rows.out.take());
}

export const putInsertion = (out: Writer, rows: RowWriter): Writer => putRows(out.varint(CHANGE.insertRows), rows);

function rowsOf(rows: readonly Row[]): RowWriter {
  const writer = new RowWriter();
  for (const row of listOf(rows, "rows")) writer.add(row);
  return writer;
}

function listOf<T>(list: readonly T[], what: string): readonly T[] {
  if (!Array.isArray(list)) throw badInput(`${what} must be an array, not ${describe(list)}`);
  return list as readonly T[];
}

export function encodeChanges(changes: readonly Change[]): Uint8Array {
  const out = new Writer();
  const add = (key: Key, value: Value) => putValue(putKey(out.varint(CHANGE.add), key), value);
  const removeKey = (key: Key) => putKey(out.varint(CHANGE.removeKey), key);
  for (const change of listOf(changes, "a batch")) {
    switch (change?.op) {
      case "add":
        add(change.key, change.value);
        break;
      case "set":
        removeKey(change.key);
        for (const value of listOf(change.values, "the values to set")) add(change.key, value);
        break;
      case "remove":
        // A value that is undefined by mistake must not take the whole key with it.
        if ("value" in change) putValue(putKey(out.varint(CHANGE.removeValue), change.key), change.value as Value);
        else removeKey(change.key);
        break;
      case "insertRows":
        putInsertion(out, rowsOf(change.rows));
        break;
      case "deleteRows":
        out.varint(CHANGE.deleteRows).bytes(encodeText(wellFormed(change.column, "the column")));
        putRows(out.bytes(encodeText(queryText(change.value))), rowsOf(change.where === undefined ? [] : [change.where]));
        break;
      default:
        throw badInput("a change's op must be add, set, remove, insertRows or deleteRows");
    }
  }
  return out.take();
}
