import type { Column } from "./columns.js";
import type { Json, Row, TableOptions, Value } from "./database.js";
import type { SearchOptions } from "./search.js";

/**
 * Names a row: its value in the `id` column, or in a table without one its number from `search`.
 * Ids are compared by their text, so `7` and `"7"` are one id.
 */
export type RowId = string | number | bigint;

/** The fields to change in a row. Those left out stay, and `undefined` removes one. */
export type RowFields<R = Row> = string extends keyof R
  ? { [column: string]: Json | undefined }
  : { [Name in keyof R]?: R[Name] | (object extends Pick<R, Name> ? undefined : never) };

/**
 * The fields to change, or a function that works them out from the row. It returns `undefined` to
 * leave the row as it is, and is called again if someone else changes the row first.
 */
export type RowEdit<R = Row> =
  RowFields<R> | ((row: R) => RowFields<R> | undefined | Promise<RowFields<R> | undefined>);

/**
 * Works out a key's new values from its present ones. It returns `undefined` to leave them as they
 * are, and is called again if someone else changes them first.
 */
export type ValuesEdit = (
  values: Value[],
) => readonly Value[] | undefined | Promise<readonly Value[] | undefined>;

/** The options of `reindex`. Each replaces the table's own, and those left out stay. */
export interface ReindexOptions<R = Row> extends SearchOptions<R> {
  /** The columns that `find` looks up, and how. */
  index?: TableOptions<R>["index"] | undefined;
  /** The column of unique ids, or `null` for none. */
  id?: Column<R> | null | undefined;
}
