import { type Json, type Row, stringifyJson, type Value } from "veil-wasm/reader";

/** A column may be named `__proto__` or `toString`, and a row may lack it. */
export function fieldOf(row: Row, column: string): Json | undefined {
  return Object.hasOwn(row, column) ? row[column] : undefined;
}

export function cellsOf(row: Row, columns: string[]): string[] {
  return columns.map((column) => {
    const field = fieldOf(row, column);
    if (field === undefined) return "";
    return typeof field === "string" ? field : stringifyJson(field);
  });
}

export const MULTIMAP_COLUMNS = ["key", "value"];

/** A multimap is shown as a table of two columns, with bytes in hex. */
export function rowOfEntry(key: Value, value: Value): Row {
  const shown = (part: Value): Json =>
    part instanceof Uint8Array
      ? `0x${Array.from(part, (byte) => byte.toString(16).padStart(2, "0")).join("")}`
      : part;
  return { key: shown(key), value: shown(value) };
}
