/** What can be done with a database, by its figures. */
import type { Figures } from "veil-wasm/reader";

/** A multimap has no columns. A table need have no `index`, if it has `search` or `sort`. */
export function holdsTable({ columns }: Figures): boolean {
  return columns.length > 0;
}

/** Whether one box searches it, and it can be browsed, sorted and filtered. */
export function isSearchable({ placeRows }: Figures): boolean {
  return placeRows !== undefined;
}

/** The columns by which a row can be found. `a.b` and `tags[]` count for `a` and `tags`. */
export function findableColumns({ columns, search, indexes }: Figures): string[] {
  const fields = [...search, ...indexes.map(({ column }) => column)];
  return columns.filter((column) => fields.some((field) => liesIn(field, column, columns)));
}

export function liesIn(field: string, column: string, columns: string[]): boolean {
  if (columns.includes(field)) return field === column;
  return field.startsWith(`${column}.`) || field.startsWith(`${column}[]`);
}
