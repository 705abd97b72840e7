import type { Stats } from "veil-wasm/reader";

/** A multimap has no columns. A table need have no `index`, if it has `search` or `sort`. */
export function holdsTable({ columns }: Stats): boolean {
  return columns.length > 0;
}

/** Stands in for a column, to search the words of all searched columns. */
export const BY_WORDS = "\0words";

/** What a table can be searched by, each with its label. */
export function waysToSearch({ search, indexes }: Stats): [column: string, label: string][] {
  const columns = indexes.map(({ column }): [string, string] => [column, column]);
  return search.length > 0 ? [[BY_WORDS, "Any words"], ...columns] : columns;
}
