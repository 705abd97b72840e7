// Changes, to and from the bytes that docs/format.md gives them.
import { decodeText, encodeText, wellFormed } from "../base/bytes.js";
import { badInput, VeilError } from "../base/errors.js";
import type { Change, Key, Row, Value } from "../types/database.js";
import { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import { decodeDatum, idText, keyDatum, queryText, valueDatum, type Datum } from "./datums.js";
import { describe } from "./json.js";
import { putRows, RowWriter } from "./row-writer.js";
import { decodeRows } from "./rows.js";

const TAG = {
  add: 1,
  removeKey: 2,
  removeValue: 3,
  insertRows: 4,
  deleteRows: 5,
  upsertRows: 6,
  deleteRow: 7,
  deleteNumber: 8,
  deleteByRule: 10,
};
/** An empty list of names, in place of the id's column, which the core fills in. */
const OWN_ID = 0;

export type Addition = "insertRows" | "upsertRows";

function putDatum(out: ByteWriter, { type, content }: Datum): void {
  out.varint(1 + content.length);
  out.varint(type);
  out.raw(content);
}

export function putEntry(out: ByteWriter, key: Key, value: Value): void {
  putDatum(out, keyDatum(key));
  putDatum(out, valueDatum(value));
}

/** Starts a change that adds the rows that follow. */
export function putAddition(out: ByteWriter, op: Addition): ByteWriter {
  out.varint(TAG[op]);
  if (op === "upsertRows") out.varint(OWN_ID);
  return out;
}

export function rowsOf(rows: readonly Row[]): RowWriter {
  const writer = new RowWriter();
  for (const row of listOf(rows, "rows")) writer.add(row);
  return writer;
}

function listOf<T>(list: readonly T[], what: string): readonly T[] {
  if (!Array.isArray(list)) throw badInput(`${what} must be an array, not ${describe(list)}`);
  return list as readonly T[];
}

function putChange(out: ByteWriter, change: Change): void {
  switch (change?.op) {
    case "add":
      out.varint(TAG.add);
      putEntry(out, change.key, change.value);
      break;
    case "set":
      putChange(out, { op: "remove", key: change.key });
      for (const value of listOf(change.values, "the values to set"))
        putChange(out, { op: "add", key: change.key, value });
      break;
    case "remove":
      // A value that is undefined by mistake must not take the whole key with it.
      if ("value" in change) {
        out.varint(TAG.removeValue);
        putEntry(out, change.key, change.value as Value);
      } else {
        out.varint(TAG.removeKey);
        putDatum(out, keyDatum(change.key));
      }
      break;
    case "insertRows":
    case "upsertRows":
      putRows(putAddition(out, change.op), rowsOf(change.rows));
      break;
    case "deleteRow":
      out.varint(TAG.deleteRow);
      out.varint(OWN_ID);
      out.bytes(encodeText(idText(change.id)));
      break;
    case "deleteRows":
      out.varint(TAG.deleteRows);
      out.bytes(encodeText(wellFormed(change.column, "the column")));
      out.bytes(encodeText(queryText(change.value)));
      putRows(out, rowsOf(change.where === undefined ? [] : [change.where]));
      break;
    default:
      throw badInput(
        "a change's op must be add, set, remove, insertRows, upsertRows, deleteRow or deleteRows",
      );
  }
}

/** Datums, each after its length. */
export function encodeValues(values: readonly Value[]): Uint8Array {
  const out = new ByteWriter();
  for (const value of listOf(values, "the new values")) putDatum(out, valueDatum(value));
  return out.take();
}

export function encodeChanges(changes: readonly Change[]): Uint8Array {
  const out = new ByteWriter();
  for (const change of listOf(changes, "a batch")) putChange(out, change);
  return out.take();
}

function skipNames(reader: ByteReader): void {
  for (let names = reader.varint(); names > 0; names--) reader.bytes();
}

function nextRows(reader: ByteReader): Row[] {
  const start = reader.at;
  skipNames(reader);
  reader.bytes();
  return decodeRows(reader.since(start)).rows;
}

function nextDeletion(reader: ByteReader): Change {
  const column = decodeText(reader.bytes());
  const value = decodeText(reader.bytes());
  const [where] = nextRows(reader);
  return { op: "deleteRows", column, value, ...(where && { where }) };
}

function nextChange(reader: ByteReader): Change {
  const nextKey = () => decodeDatum(reader.bytes()) as Key;
  const nextValue = () => decodeDatum(reader.bytes());
  switch (reader.varint()) {
    case TAG.add:
      return { op: "add", key: nextKey(), value: nextValue() };
    case TAG.removeKey:
      return { op: "remove", key: nextKey() };
    case TAG.removeValue:
      return { op: "remove", key: nextKey(), value: nextValue() };
    case TAG.insertRows:
      return { op: "insertRows", rows: nextRows(reader) };
    case TAG.deleteRows:
      return nextDeletion(reader);
    case TAG.upsertRows:
      skipNames(reader);
      return { op: "upsertRows", rows: nextRows(reader) };
    case TAG.deleteRow:
      skipNames(reader);
      return { op: "deleteRow", id: decodeText(reader.bytes()) };
    case TAG.deleteNumber:
      return { op: "deleteRow", id: reader.varint() };
    case TAG.deleteByRule:
      // The rule, which `batch` does not take.
      reader.bytes();
      return nextDeletion(reader);
    default:
      throw new VeilError("UNSUPPORTED", "an unsent write holds a change of an unknown kind");
  }
}

export function decodeChanges(bytes: Uint8Array): Change[] {
  const reader = new ByteReader(bytes);
  const changes: Change[] = [];
  while (!reader.isAtEnd) changes.push(nextChange(reader));
  return changes;
}
