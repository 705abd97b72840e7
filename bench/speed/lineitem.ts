// The input's rows, as lines and as objects. The page uses this too.
import type { Row } from "veil-wasm";

/** `l_partkey`; the files have no header. */
export const KEY_COLUMN = "2";
export const COLUMNS = Array.from({ length: 16 }, (_, index) => String(index + 1));

export const keyOf = (line: string): string => String(line.split("|", 2)[1]);
export const toLine = (row: Row): string => `${Object.values(row).join("|")}|`;

export function toRow(line: string, columns = COLUMNS): Row {
  const fields = line.split("|");
  return Object.fromEntries(columns.map((name, index) => [name, String(fields[index])]));
}
