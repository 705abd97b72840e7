/** How the columns of a table are searched. */
import type { Figures, IndexKind, SortKind } from "veil-wasm/slim";

export interface ColumnSetup {
  name: string;
  isSearched: boolean;
  sort: SortKind | undefined;
  index: IndexKind | undefined;
}

export interface Setup {
  columns: ColumnSetup[];
  id: string | undefined;
}

export function tableOptionsOf({ columns, id }: Setup) {
  const search = columns.filter(({ isSearched }) => isSearched).map(({ name }) => name);
  const sorts = columns.flatMap(({ name, sort }) => (sort ? [[name, sort] as const] : []));
  // The id has an index of its own.
  const indexes = columns.flatMap(({ name, index }) =>
    index && name !== id ? [[name, index] as const] : [],
  );
  return { search, sort: Object.fromEntries(sorts), index: Object.fromEntries(indexes), id };
}

/** Nested fields that are searched, sorted or indexed are listed as columns, so that they stay. */
export function setupOf({ columns, search, sort, indexes, id }: Figures): Setup {
  const fields = [...sort, ...indexes].map(({ column }) => column);
  const names = [...new Set([...columns, ...search, ...fields])];
  const described = names.map((name) => ({
    name,
    isSearched: search.includes(name),
    sort: sort.find(({ column }) => column === name)?.kind,
    index: name === id ? undefined : indexes.find(({ column }) => column === name)?.kind,
  }));
  return { columns: described, id };
}

export function withColumn(setup: Setup, name: string, change: Partial<ColumnSetup>): Setup {
  const columns = setup.columns.map((own) => (own.name === name ? { ...own, ...change } : own));
  return { ...setup, columns };
}
