import type { ByColumn, Column } from "./columns.js";
import type { Row } from "./database.js";
import type { RowId } from "./rows.js";

/**
 * How a column is compared and ordered. `number` and `date` take the decimal mark, or the order of
 * day and month, that the column shows; the longer names say which. `auto` takes the type that fits.
 */
export type SortKind =
  "text" | "number" | "number:point" | "number:comma" | "date" | "date:dmy" | "date:mdy" | "auto";

/** Where a searchable table's rows lie: with every device that opens it, or in pages on the host. */
export type PlaceRows = "local" | "host";

/** Any of these makes a table that `search` can search and browse. `a.b` names a nested field. */
export interface SearchOptions<R = Row> {
  /** The columns whose words are searched, or `true` for all. */
  search?: readonly Column<R>[] | boolean | undefined;
  /** The columns for ranges and order, each with its type. */
  sort?: ByColumn<R, SortKind> | undefined;
  /** By default `local`, while the compressed rows fit in 1 MiB. */
  placeRows?: PlaceRows | undefined;
}

/** What a column is compared with. A `Date` is its ISO text, and `null` the empty text. */
export type Operand = string | number | bigint | boolean | Date | null;

/** Bounds on a column, all of which must hold. */
export interface Bounds {
  /** Greater than. */
  gt?: Operand | undefined;
  /** At least. */
  gte?: Operand | undefined;
  /** Less than. */
  lt?: Operand | undefined;
  /** At most. */
  lte?: Operand | undefined;
  /** Begins with. */
  startsWith?: Operand | undefined;
}

/** What `search` looks for. With nothing set, it browses the rows in the order they were added. */
export interface SearchQuery<R = Row> {
  /** Each word must begin a word of the row. Quotes ask for whole words in that order. */
  text?: string | undefined;
  /** A value or bounds for any column, compared by its `sort` type, or else as folded text. */
  where?: ByColumn<R, Operand | Bounds | undefined> | undefined;
  /** The column to order by. With rows on the host, it needs a `sort`. */
  orderBy?: Column<R> | undefined;
  /** From the last to the first. */
  descending?: boolean | undefined;
  /** The `next` of the page before, from the same query. */
  after?: string | undefined;
  /** Makes exactly this many lookups, however long the answer is; one by default. */
  pages?: number | undefined;
}

/** Some of the answer to a search. */
export interface SearchPage<R = Row> {
  /** It may be empty though the page is not the last. */
  rows: R[];
  /** Each row's `id`. In a table without one, its number: `undefined` until the row is on the host. */
  ids: (RowId | undefined)[];
  /** For `after`; `undefined` on the last page. */
  next: string | undefined;
  /** The whole answer has no more rows than this. */
  atMost: number;
}
