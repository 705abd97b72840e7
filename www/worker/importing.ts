/** Operations that bring a newer file into the open table, after showing what would change. */
import { type FileOptions, type Row, type Stats, Veil, VeilError } from "veil-wasm/slim";
import { findableColumns } from "../lib/contents.js";
import { listed } from "../lib/format.js";
import { cellsOf, fieldOf, textOf } from "./cells.js";
import { type Call, warn } from "./protocol.js";
import { type Summary, summary } from "./session.js";
import { allRows, writableDb } from "./writable.js";

export type ImportMode = "update" | "replace" | "append";

/** Each column of the file that is taken, and the table's column that it goes to. */
export type Mapping = [from: string, to: string][];

/** How many rows, and the first few. */
export interface Some<Example> {
  count: number;
  examples: Example[];
}

export interface ChangedRow {
  id: string;
  fields: { column: string; before: string; after: string }[];
}

/** Rows are the same row if they have the same id, or without ids if all their cells agree. */
export interface Comparison {
  columns: string[];
  /** The guesses made in reading the file, and the lines that were left out. */
  notes: string[];
  fileRows: number;
  added: Some<string[]>;
  changed: Some<ChangedRow>;
  unchanged: number;
  /** In the table, and not in the file. */
  absent: Some<string[]>;
}

interface Compared {
  file: Blob;
  options: FileOptions;
  /** The file has the table's own columns, so the package can read it with every digit. */
  isAsItIs: boolean;
  newColumns: string[];
  rows: Row[];
  added: Row[];
  /** Merged with the rows that they change. */
  changed: Row[];
  /** The table's rows at the time, as text. */
  fingerprint: string;
  commit: number;
}

const EXAMPLES = 5;
const EVERY_ROW = 2 ** 31 - 1;

let compared: Compared | undefined;

function badInput(message: string): VeilError {
  return new VeilError("BAD_INPUT", message);
}

function checkMapping(mapping: Mapping, stats: Stats): void {
  const filled = mapping.map(([, to]) => to);
  if (new Set(filled).size < filled.length)
    throw badInput("two columns of the file go to the same column of the table");
  if (stats.id !== undefined && !filled.includes(stats.id))
    throw badInput(`choose the file's column for “${stats.id}”, which tells the rows apart`);
  const findable = findableColumns(stats);
  const needed = findable.length > 0 ? findable : stats.columns;
  if (!needed.some((column) => filled.includes(column))) {
    const names = listed(needed, "disjunction");
    throw badInput(`choose the file's column for ${names}, or no search could find these rows`);
  }
}

function mapped(row: Row, mapping: Mapping): Row {
  const present = mapping.filter(([from]) => fieldOf(row, from) !== undefined);
  return Object.fromEntries(present.map(([from, to]) => [to, fieldOf(row, from) ?? null]));
}

function checkIds(rows: Row[], id: string): void {
  const seen = new Set<string>();
  for (const [position, row] of rows.entries()) {
    const value = textOf(row, id).normalize();
    if (!value.trim()) throw badInput(`row ${position + 1} of the file has no “${id}”`);
    if (seen.has(value)) throw badInput(`the file has “${value}” twice as “${id}”`);
    seen.add(value);
  }
}

/** Pairs each row of the file with one of the table that has its key. */
function pairUp(fileRows: Row[], tableRows: Row[], keyOf: (row: Row) => string) {
  const waiting = new Map<string, Row[]>();
  for (const row of tableRows) {
    const key = keyOf(row);
    const alike = waiting.get(key) ?? [];
    alike.push(row);
    waiting.set(key, alike);
  }
  const pairs = fileRows.map((row) => ({ row, former: waiting.get(keyOf(row))?.pop() }));
  return { pairs, absent: [...waiting.values()].flat() };
}

function some<Item, Example>(items: Item[], show: (item: Item) => Example): Some<Example> {
  return { count: items.length, examples: items.slice(0, EXAMPLES).map(show) };
}

function fingerprintOf(rows: Row[], columns: string[]): string {
  return JSON.stringify(rows.map((row) => cellsOf(row, columns)));
}

/** Downloads the whole table, and writes nothing. */
export async function compareFile(
  call: Call,
  file: Blob,
  options: FileOptions,
  mapping: Mapping,
): Promise<Comparison> {
  compared = undefined;
  const db = writableDb();
  checkMapping(mapping, db.stats());
  const notes: string[] = [];
  const onWarning = (note: string) => notes.push(note);
  const read = await Veil.preview(file, { ...options, ...call, rows: EVERY_ROW, onWarning });
  const rows = read.rows.map((row) => mapped(row, mapping));
  if (rows.length === 0) throw badInput("this file has no rows");
  const tableRows = await allRows(call);
  const { id, commit, columns: ownColumns } = db.stats();
  if (id !== undefined) checkIds(rows, id);

  const filled = mapping.map(([, to]) => to);
  const newColumns = filled.filter((column) => !ownColumns.includes(column));
  const columns = [...ownColumns, ...newColumns];
  const keyOf = (row: Row) =>
    id === undefined ? JSON.stringify(cellsOf(row, columns)) : textOf(row, id).normalize();
  const { pairs, absent } = pairUp(rows, tableRows, keyOf);
  const added = pairs.filter(({ former }) => !former).map(({ row }) => row);
  const changed = pairs.flatMap(({ row, former }) => {
    if (!former) return [];
    const merged = { ...former, ...row };
    const differing = filled.filter((column) => textOf(former, column) !== textOf(merged, column));
    return differing.length > 0 ? [{ former, merged, differing }] : [];
  });

  compared = {
    file,
    options,
    isAsItIs: read.columns.length === mapping.length && mapping.every(([from, to]) => from === to),
    newColumns,
    rows,
    added,
    changed: changed.map(({ merged }) => merged),
    fingerprint: fingerprintOf(tableRows, ownColumns),
    commit,
  };
  const cells = (row: Row) => cellsOf(row, columns);
  return {
    columns,
    notes,
    fileRows: rows.length,
    added: some(added, cells),
    changed: some(changed, ({ former, merged, differing }) => ({
      id: keyOf(former),
      fields: differing.map((column) => ({
        column,
        before: textOf(former, column),
        after: textOf(merged, column),
      })),
    })),
    unchanged: rows.length - added.length - changed.length,
    absent: some(absent, cells),
  };
}

async function requireAsCompared(call: Call, { commit, fingerprint }: Compared): Promise<void> {
  const db = writableDb();
  await db.refresh(call);
  if (db.stats().commit === commit) return;
  if (fingerprintOf(await allRows(call), db.stats().columns) === fingerprint) return;
  throw new VeilError("CONFLICT", "the table has changed since this preview, so nothing was done");
}

/** Does what the latest `compareFile` showed. */
export async function importFile(call: Call, mode: ImportMode): Promise<Summary> {
  if (!compared) throw badInput("this preview is out of date: choose the file again");
  const db = writableDb();
  await requireAsCompared(call, compared);
  const { file, options, isAsItIs, newColumns, rows, added, changed } = compared;
  const [source, reading] = isAsItIs ? [file, { ...options, ...call }] : [rows, call];
  if (mode === "replace") await db.replaceRows(source, reading);
  else if (mode === "update") await db.upsertRows([...changed, ...added], call);
  else if (db.stats().id === undefined) await db.insertRows(source, reading);
  else await db.insertRows(added, call);
  compared = undefined;

  const { search, columns } = db.stats();
  const unsearched = newColumns.filter((column) => columns.includes(column));
  if (search.length > 0 && unsearched.length > 0) {
    // The rows are in, so a failure here must not read as if they were not.
    await db
      .reindex({ search: [...new Set([...search, ...unsearched])], ...call })
      .catch(() => warn("the new columns are not searched yet: tick them under “Search settings”"));
  }
  return summary();
}
