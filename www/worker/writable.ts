import { type Row, Veil, VeilError } from "veil-wasm/slim";
import type { Call } from "./protocol.js";
import { current } from "./session.js";

export function writableDb(): Veil {
  const { db } = current();
  if (!(db instanceof Veil)) throw new VeilError("READ_ONLY", "this page can only read");
  return db;
}

/** Every row of the open table, as it is now. */
export async function allRows(call: Call): Promise<Row[]> {
  const db = writableDb();
  await db.refresh(call);
  const rows: Row[] = [];
  for await (const row of db.entries<Row>(call)) rows.push(row);
  return rows;
}
