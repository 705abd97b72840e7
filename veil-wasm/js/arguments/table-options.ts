// What a new table is searched by. src/write/options.rs is the other side.
import { wellFormed } from "../base/bytes.js";
import { badOption } from "../base/errors.js";
import { isRecord } from "../encoding/json.js";
import type { TableOptions } from "../types/database.js";
import type { ReindexOptions } from "../types/rows.js";
import type { SearchOptions } from "../types/search.js";
import { pick } from "./options.js";

const INDEX_EXAMPLE = 'must name the columns to search by, as in { city: "text" }';

interface ColumnOfKind {
  column: string;
  kind: string;
}

interface CheckedSearch {
  columns: string[];
  allColumns: boolean;
  sorts: ColumnOfKind[];
  placeRows: string | undefined;
}

/** A multimap has none of these. */
export interface Indexing {
  id: string | undefined;
  indexes: ColumnOfKind[];
  search: CheckedSearch | undefined;
}

/** What is `undefined` stays as it is. */
export interface Reindexing {
  id: string | undefined;
  dropsId: boolean;
  indexes: ColumnOfKind[] | undefined;
  search: CheckedSearch | undefined;
  changesWords: boolean;
  changesSorts: boolean;
}

export function asksForTable(options: Partial<TableOptions>): boolean {
  const isKeyed = options?.index !== undefined || options?.id !== undefined;
  return isKeyed || checkSearch(options) !== undefined;
}

export function checkIndexing(options: Partial<TableOptions>): Indexing {
  const { index = {}, id } = Object(options) as Partial<TableOptions>;
  const indexes = checkIndexes(index);
  const search = checkSearch(options);
  if (indexes.length === 0 && !search && id === undefined)
    throw badOption("index", `${INDEX_EXAMPLE}, unless id, search, sort or placeRows is given`);
  return { id: checkId(id), indexes, search };
}

export function checkReindexing(options: ReindexOptions): Reindexing {
  const { id, index, search, sort } = Object(options) as ReindexOptions;
  return {
    id: checkId(id ?? undefined),
    dropsId: id === null,
    indexes: index === undefined ? undefined : checkIndexes(index),
    search: checkSearch(options),
    changesWords: search !== undefined,
    changesSorts: sort !== undefined,
  };
}

function checkId(id: unknown): string | undefined {
  if (id === undefined) return undefined;
  if (typeof id !== "string") throw badOption("id", 'must name one column, as in "email"');
  return columnName(id);
}

function checkIndexes(index: unknown): ColumnOfKind[] {
  if (!isRecord(index)) throw badOption("index", INDEX_EXAMPLE);
  return columnsOfKinds(index, "the kind of an index");
}

/** `undefined` if the options ask for no search. */
function checkSearch(options: SearchOptions): CheckedSearch | undefined {
  const { search = false, sort = {} } = Object(options) as SearchOptions;
  if (typeof search !== "boolean" && !Array.isArray(search))
    throw badOption("search", 'must be true or a list of columns, as in ["name", "notes"]');
  if (!isRecord(sort))
    throw badOption("sort", 'must give each column its type, as in { born: "date" }');
  const allColumns = search === true;
  const columns = Array.isArray(search) ? Array.from(search, columnName) : [];
  const sorts = columnsOfKinds(sort, "the type of a sort");
  const { placeRows } = pick(options, { placeRows: "a string" });
  const isAsked = allColumns || columns.length > 0 || sorts.length > 0 || placeRows !== undefined;
  return isAsked ? { columns, allColumns, sorts, placeRows } : undefined;
}

function columnName(name: unknown): string {
  return wellFormed(name, "a column's name");
}

function columnsOfKinds(kinds: Record<string, unknown>, what: string): ColumnOfKind[] {
  return Object.entries(kinds).map(([column, kind]) => ({
    column: columnName(column),
    kind: wellFormed(kind, what),
  }));
}

/** The columns that a table is searched by, which help to find the header of its file. */
export function namedColumns(
  indexes: ColumnOfKind[],
  searched: string[] = [],
  sorts: ColumnOfKind[] = [],
): string[] {
  const indexedOrSorted = [...indexes, ...sorts].map(({ column }) => column);
  return [...new Set([...indexedOrSorted, ...searched])];
}
