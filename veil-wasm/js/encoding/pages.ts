import { decodeText } from "../base/bytes.js";
import type { SearchPage } from "../types/search.js";
import { ByteReader } from "./byte-reader.js";
import { decodeRows } from "./rows.js";

/** Reads the rows, each one's number plus one (0 if it has none), the cursor (empty if none), and the bound. */
export function decodePage(bytes: Uint8Array): SearchPage {
  const reader = new ByteReader(bytes);
  const { rows } = decodeRows(reader.bytes());
  const ids = rows.map(() => {
    const numberPlusOne = reader.varint();
    return numberPlusOne === 0 ? undefined : numberPlusOne - 1;
  });
  const next = decodeText(reader.bytes()) || undefined;
  const atMost = reader.varint();
  return { rows, ids, next, atMost };
}
