// Keys and values, to and from the bytes that docs/format.md gives them.
import { decodeText, encodeText, isBytes, isWellFormed, wellFormed } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import type { Entry, Key, Query, Value } from "../types/database.js";
import type { RowId } from "../types/rows.js";
import { ByteReader } from "./byte-reader.js";
import { describe, parseJson, stringifyJson } from "./json.js";

const TYPE = { bytes: 0, text: 1, json: 2 };

/** A key or value on its way to being encoded: a byte for its type, then its content. */
export interface Datum {
  type: number;
  content: Uint8Array;
}

export function keyDatum(key: Key): Datum {
  if (isBytes(key)) return { type: TYPE.bytes, content: key };
  if (typeof key !== "string")
    throw badInput(`a key is a string or a Uint8Array, not ${describe(key)}`);
  return { type: TYPE.text, content: encodeText(wellFormed(key, "the key")) };
}

export function valueDatum(value: Value): Datum {
  if (isBytes(value)) return { type: TYPE.bytes, content: value };
  if (typeof value === "string" && isWellFormed(value))
    return { type: TYPE.text, content: encodeText(value) };
  return { type: TYPE.json, content: encodeText(stringifyJson(value)) };
}

export function encodeKey(key: Key): Uint8Array {
  const { type, content } = keyDatum(key);
  const encoded = new Uint8Array(1 + content.length);
  encoded[0] = type;
  encoded.set(content, 1);
  return encoded;
}

export function queryText(query: Query): string {
  if (["number", "bigint", "boolean"].includes(typeof query)) return stringifyJson(query);
  if (typeof query !== "string")
    throw badInput(`a search is a string, a number or a boolean, not ${describe(query)}`);
  return wellFormed(query, "the search");
}

export function idText(id: RowId): string {
  if (typeof id === "string") return wellFormed(id, "the id");
  if (typeof id === "number" || typeof id === "bigint") return stringifyJson(id);
  throw badInput(`an id is a string or a number, not ${describe(id)}`);
}

export function decodeDatum(datum: Uint8Array): Value {
  if (datum[0] === TYPE.bytes) return datum.slice(1);
  const text = decodeText(datum.subarray(1));
  return datum[0] === TYPE.text ? text : parseJson(text);
}

/** Datums, each after its length. */
export function decodeValues(bytes: Uint8Array): Value[] {
  const reader = new ByteReader(bytes);
  const values: Value[] = [];
  while (!reader.isAtEnd) values.push(decodeDatum(reader.bytes()));
  return values;
}

/** Keys, each followed by its values as one byte string. */
export function decodeEntries(bytes: Uint8Array): Entry[] {
  const reader = new ByteReader(bytes);
  const entries: Entry[] = [];
  while (!reader.isAtEnd) {
    const key = decodeDatum(reader.bytes()) as Key;
    for (const value of decodeValues(reader.bytes())) entries.push([key, value]);
  }
  return entries;
}
