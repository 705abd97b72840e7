// Keys, values and changes, to and from the bytes that docs/format.md gives them.
import {
  decodeText,
  encodeText,
  isBytes,
  isWellFormed,
  splitStrings,
  wellFormed,
  Writer,
} from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import { describe, parseJson, stringifyJson } from "./json.js";
import { putRows, RowWriter } from "./rows.js";
import type { Change, Key, Query, Row, Value } from "../types/database.js";

const DATUM = { bytes: 0, text: 1, json: 2 };
const CHANGE = { add: 1, removeKey: 2, removeValue: 3, insertRows: 4, deleteRows: 5 };

function putDatum(out: Writer, type: number, bytes: Uint8Array): Writer {
  return out
    .varint(bytes.length + 1)
    .varint(type)
    .raw(bytes);
}

export function putKey(out: Writer, key: Key): Writer {
  if (isBytes(key)) return putDatum(out, DATUM.bytes, key);
  if (typeof key !== "string")
    throw badInput(`a key is a string or a Uint8Array, not ${describe(key)}`);
  return putDatum(out, DATUM.text, encodeText(wellFormed(key, "the key")));
}

export function putValue(out: Writer, value: Value): Writer {
  if (isBytes(value)) return putDatum(out, DATUM.bytes, value);
  if (typeof value === "string" && isWellFormed(value))
    return putDatum(out, DATUM.text, encodeText(value));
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

export function queryText(query: Query): string {
  if (["number", "bigint", "boolean"].includes(typeof query)) return stringifyJson(query);
  if (typeof query !== "string")
    throw badInput(`a search is a string, a number or a boolean, not ${describe(query)}`);
  return wellFormed(query, "the search");
}

export const putInsertion = (out: Writer, rows: RowWriter): Writer =>
  putRows(out.varint(CHANGE.insertRows), rows);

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
        if ("value" in change)
          putValue(putKey(out.varint(CHANGE.removeValue), change.key), change.value as Value);
        else removeKey(change.key);
        break;
      case "insertRows":
        putInsertion(out, rowsOf(change.rows));
        break;
      case "deleteRows":
        out.varint(CHANGE.deleteRows).bytes(encodeText(wellFormed(change.column, "the column")));
        putRows(
          out.bytes(encodeText(queryText(change.value))),
          rowsOf(change.where === undefined ? [] : [change.where]),
        );
        break;
      default:
        throw badInput("a change's op must be add, set, remove, insertRows or deleteRows");
    }
  }
  return out.take();
}
