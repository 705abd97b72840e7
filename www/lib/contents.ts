import type { Stats } from "veil-wasm/reader";

/** A multimap has no columns. A table need have no `index`, if it has `search` or `sort`. */
export function holdsTable({ columns }: Stats): boolean {
  return columns.length > 0;
}
