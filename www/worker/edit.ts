/** Operations that change the open database. */
import {
  type FileOptions,
  type GcResult,
  type Row,
  stringifyJson,
  Veil,
  VeilError,
} from "veil-wasm/slim";
import { fieldOf } from "./cells.js";
import type { Call } from "./protocol.js";
import { current, foundBy, hasCode, openWith, type Summary, summary } from "./session.js";

function writableDb(): Veil {
  const { db } = current();
  if (!(db instanceof Veil)) throw new VeilError("READ_ONLY", "this page can only read");
  return db;
}

export async function addRow(
  call: Call,
  fields: [column: string, text: string][],
): Promise<Summary> {
  await writableDb().insertRows([Object.fromEntries(fields)], call);
  return summary();
}

export async function addFile(call: Call, file: Blob, options: FileOptions): Promise<Summary> {
  await writableDb().insertRows(file, { ...options, ...call });
  return summary();
}

function foundRow(
  id: number,
  position: number,
): { column: string; query: string; rows: Row[]; row: Row } {
  const found = foundBy(id);
  const row = found.rows[position];
  if (!row) throw new VeilError("BAD_INPUT", "the results have no such row");
  return { ...found, row };
}

/** Rows have no identity, so deleting one deletes every row that has the same in each of its fields. */
export function countAlike(_call: Call, id: number, position: number): number {
  const { rows, row } = foundRow(id, position);
  const fields = Object.entries(row).map(
    ([column, field]) => [column, stringifyJson(field)] as const,
  );
  return rows.filter((other) =>
    fields.every(([column, json]) => {
      const field = fieldOf(other, column);
      return field !== undefined && stringifyJson(field) === json;
    }),
  ).length;
}

export async function deleteRow(call: Call, id: number, position: number): Promise<Summary> {
  const { column, query, row } = foundRow(id, position);
  await writableDb().deleteRows(column, query, { where: row, ...call });
  return summary();
}

export function cleanUp(call: Call): Promise<GcResult> {
  return writableDb().gc(call);
}

function unlessWrongSecret(error: unknown): void {
  if (!hasCode(error, "WRONG_SECRET")) throw error;
}

/**
 * Makes `passphrase` the secret in two commits: one adds it, the next drops the old one along with
 * the master key that it unwrapped. So as long as the job is unfinished, the old secret still opens
 * the database, and running it again finishes it.
 *
 * Unnamed secrets cannot be carried over to a new master key. With `others: "keep"` the
 * master key therefore stays; with `undefined` the user has not been asked, and nothing is dropped.
 */
export async function changePassphrase(
  call: Call,
  passphrase: string,
  others: "keep" | "remove" | undefined,
): Promise<{ summary: Summary; rekeyed: boolean }> {
  const db = writableDb();
  const { place, secret: old } = current();
  if (!old) throw new VeilError("BAD_INPUT", "the present passphrase is needed to change it");
  const next = { passphrase };
  const isSame = old.passphrase?.normalize() === passphrase.normalize();

  await db.refresh(call);
  if (others === undefined && db.stats().secrets > 1) {
    throw new VeilError(
      "CONFLICT",
      "another passphrase or key now opens this database: choose what becomes of it",
    );
  }
  try {
    await openWith(call, place, next);
  } catch (error) {
    unlessWrongSecret(error);
    await db.addSecret(next, call);
    await openWith(call, place, next);
  }

  try {
    const reopened = writableDb();
    if (others === "keep" && !isSame)
      await reopened.removeSecret(old, call).catch(unlessWrongSecret);
    const rekeyed = others !== "keep" || reopened.stats().secrets === 1;
    if (rekeyed) await reopened.rekey({ dropOthers: others !== "keep", ...call });
    return { summary: summary(), rekeyed };
  } catch (error) {
    // A second try must still know which secret is the old one.
    current().secret = old;
    throw error;
  }
}
