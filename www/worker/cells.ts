import { type Json, type Row, stringifyJson, type Value } from "veil-wasm/reader";

/** A column may be named `__proto__` or `toString`, and a row may lack it. */
export function fieldOf(row: Row, column: string): Json | undefined {
  return Object.hasOwn(row, column) ? row[column] : undefined;
}

export function textOf(row: Row, column: string): string {
  const field = fieldOf(row, column) ?? "";
  return typeof field === "string" ? field : stringifyJson(field);
}

export function cellsOf(row: Row, columns: string[]): string[] {
  return columns.map((column) => textOf(row, column));
}

/** Whether `row` has every field of `part`, with the same type. */
export function hasFields(row: Row, part: Row): boolean {
  return Object.entries(part).every(([column, wanted]) => {
    const field = fieldOf(row, column);
    return field !== undefined && stringifyJson(field) === stringifyJson(wanted);
  });
}

export function isSameRow(one: Row, other: Row): boolean {
  return hasFields(one, other) && hasFields(other, one);
}

/** A cell that held JSON other than a string still does, if what was typed reads as JSON. */
export function fieldOfText(text: string, former: Json | undefined): Json {
  if (former === undefined || former === null || typeof former === "string") return text;
  if (text === "") return null;
  const keepingDigits = (_name: string, value: Json, context?: { source?: string }) => {
    const digits = context?.source ?? "";
    return /^-?\d+$/.test(digits) && !Number.isSafeInteger(value) ? BigInt(digits) : value;
  };
  try {
    return JSON.parse(text, keepingDigits);
  } catch {
    return text;
  }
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
