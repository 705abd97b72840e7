/** Operations that change one row. Each checks that the row is still as the user saw it. */
import { type Change, type Row, type RowFields, type RowId, VeilError } from "veil-wasm/slim";
import { findableColumns, isSearchable } from "../lib/contents.js";
import { listed } from "../lib/format.js";
import { fieldOf, fieldOfText, hasFields, isSameRow, textOf } from "./cells.js";
import type { Call } from "./protocol.js";
import type { RowAddress } from "./search.js";
import { writableDb } from "./writable.js";

/** A row before and after. An addition has no `before`, and a deletion no `after`. */
export interface RowChange {
  address: RowAddress | undefined;
  before: Row | undefined;
  after: Row | undefined;
}

/** `theirs` is the row as someone else has left it, and nothing was written. */
export type Outcome = { saved: true; undo: RowChange } | { saved: false; theirs: Row | undefined };

function badInput(message: string): VeilError {
  return new VeilError("BAD_INPUT", message);
}

function saved(address: RowAddress | undefined, { before, after }: RowChange): Outcome {
  return { saved: true, undo: { address, before: after, after: before } };
}

function requireFindable(row: Row): void {
  const stats = writableDb().stats();
  const isFilled = (column: string) => textOf(row, column).trim() !== "";
  if (stats.id !== undefined && !isFilled(stats.id))
    throw badInput(`fill in “${stats.id}”, which tells the rows apart`);
  const findable = findableColumns(stats);
  if (isSearchable(stats) && !stats.columns.some(isFilled))
    throw badInput("fill in at least one field");
  if (!isSearchable(stats) && !findable.some(isFilled))
    throw badInput(`fill in ${listed(findable, "disjunction")}, or no search could find the row`);
}

/** Where to find `row` again, if its own fields tell. */
function addressOf(row: Row): RowAddress | undefined {
  const { id, indexes } = writableDb().stats();
  if (id !== undefined) return { id: textOf(row, id) };
  const index = indexes.find(({ column }) => textOf(row, column).trim())?.column;
  return index === undefined ? undefined : { index, text: textOf(row, index) };
}

async function add(call: Call, change: RowChange, row: Row): Promise<Outcome> {
  const db = writableDb();
  const stats = db.stats();
  const { id } = stats;
  // Inserting would take the place of that row.
  if (id !== undefined && (await db.getRow(textOf(row, id), call)))
    throw badInput(`another row has “${textOf(row, id)}” as its ${id}`);
  await db.insertRows([row], call);
  return saved(id === undefined && isSearchable(stats) ? undefined : addressOf(row), change);
}

/** A row that was just added to a table without ids has one of the last numbers. */
async function numberOfAdded(call: Call, row: Row): Promise<RowAddress> {
  const { rows, ids } = await writableDb().search({ descending: true }, call);
  const id = ids[rows.findIndex((other) => isSameRow(other, row))];
  if (id === undefined) throw badInput("the row has changed since: search for it, and delete it");
  return { id };
}

async function deleteById(call: Call, change: RowChange, id: RowId, before: Row): Promise<Outcome> {
  const db = writableDb();
  const theirs = await db.getRow(id, call);
  if (!theirs || !isSameRow(theirs, before)) return { saved: false, theirs };
  await db.deleteRow(id, call);
  return saved(undefined, change);
}

/** Writes only the fields that differ, so that another's change to other fields stays. */
async function editById(call: Call, id: RowId, before: Row, after: Row): Promise<Outcome> {
  const columns = [...new Set([...Object.keys(before), ...Object.keys(after)])];
  const changed = columns.filter((column) => textOf(before, column) !== textOf(after, column));
  const fields: RowFields = Object.fromEntries(
    changed.map((column) => [column, fieldOf(after, column)]),
  );
  const clashes = (row: Row) =>
    changed.some((column) =>
      [before, after].every((own) => textOf(own, column) !== textOf(row, column)),
    );
  const row = await writableDb().updateRow(id, (now) => (clashes(now) ? undefined : fields), call);
  if (!row || clashes(row)) return { saved: false, theirs: row };
  return saved({ id }, { address: { id }, before, after });
}

/** Such a row has no identity: all that have its fields are deleted, and the others put back. */
async function changeByValue(
  call: Call,
  change: RowChange,
  { index, text }: { index: string; text: string },
  before: Row,
): Promise<Outcome> {
  const db = writableDb();
  const findAlike = async () =>
    (await db.find(index, text, call)).filter((row) => hasFields(row, before));
  const alike = await findAlike();
  const position = alike.findIndex((row) => isSameRow(row, before));
  if (position < 0) return { saved: false, theirs: undefined };

  const rows = [...alike.toSpliced(position, 1), ...(change.after ? [change.after] : [])];
  const changes: Change[] = [{ op: "deleteRows", column: index, value: text, where: before }];
  if (rows.length > 0) changes.push({ op: "insertRows", rows });
  await db.batch(changes, call);
  const putBack = rows.filter((row) => hasFields(row, before));
  if ((await findAlike()).length > putBack.length) {
    throw new VeilError(
      "UNSUPPORTED",
      "the row is still there, perhaps because a number in it has more digits than a browser keeps",
    );
  }
  return saved(change.after && addressOf(change.after), change);
}

export async function changeRow(call: Call, change: RowChange): Promise<Outcome> {
  const { before, after } = change;
  await writableDb().refresh(call);
  if (after) requireFindable(after);
  if (!before) return add(call, change, after ?? {});
  const address = change.address ?? (await numberOfAdded(call, before));
  if ("index" in address) return changeByValue(call, change, address, before);
  if (!after) return deleteById(call, change, address.id, before);
  return editById(call, address.id, before, after);
}

/** Saves what was typed over `before`, or as a new row. Fields that were left alone keep their types. */
export function saveRow(
  call: Call,
  address: RowAddress | undefined,
  before: Row | undefined,
  typed: [column: string, text: string][],
): Promise<Outcome> {
  const changed = typed.filter(([column, text]) => !before || text !== textOf(before, column));
  const fields = changed.map(([column, text]) => [
    column,
    fieldOfText(text, before && fieldOf(before, column)),
  ]);
  const after: Row = Object.fromEntries([...Object.entries(before ?? {}), ...fields]);
  return changeRow(call, { address, before, after });
}
