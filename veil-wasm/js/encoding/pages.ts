import { decodeText } from "../base/bytes.js";
import type { RowId } from "../types/rows.js";
import type { SearchPage } from "../types/search.js";
import { ByteReader } from "./byte-reader.js";
import { decodeRows } from "./rows.js";

/** A number is written plus one, so that 0 can stand for none. */
function optionalNumber(reader: ByteReader): number | undefined {
  const numberPlusOne = reader.varint();
  return numberPlusOne === 0 ? undefined : numberPlusOne - 1;
}

/** Reads the rows, the id's column, each row's number, the cursor (empty if none), and the bound. */
export function decodePage(bytes: Uint8Array): SearchPage {
  const reader = new ByteReader(bytes);
  const { columns, rows } = decodeRows(reader.bytes());
  const idColumn = columns[optionalNumber(reader) ?? columns.length];
  const numbers = rows.map(() => optionalNumber(reader));
  const ids = idColumn === undefined ? numbers : rows.map((row) => row[idColumn] as RowId);
  const next = decodeText(reader.bytes()) || undefined;
  const atMost = reader.varint();
  return { rows, ids, next, atMost };
}
