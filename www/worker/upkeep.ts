/** Operations that rework or remove the open database as a whole. */
import type { GcResult } from "veil-wasm/slim";
import { type Setup, tableOptionsOf } from "../lib/setup.js";
import { eraseBrowserStore } from "./browser-store.js";
import { propose } from "./propose.js";
import type { Call } from "./protocol.js";
import { type Summary, summary } from "./session.js";
import { allRows, writableDb } from "./writable.js";

export async function reindex(call: Call, setup: Setup): Promise<Summary> {
  const options = tableOptionsOf(setup);
  await writableDb().reindex({ ...options, id: options.id ?? null, ...call });
  return summary();
}

/** The indexes stay, and no id is set, since programs that write to it may repeat a value. */
export async function upgrade(call: Call, makesSearchable: boolean): Promise<Summary> {
  const db = writableDb();
  if (db.stats().formatVersion === 1) await db.upgrade(call);
  if (!makesSearchable) return summary();
  const rows = await allRows(call);
  const { columns } = db.stats();
  const { setup } = await propose(call, rows, {}, { columns, rows });
  const { search, sort } = tableOptionsOf(setup);
  await db.reindex({ search, sort, ...call });
  return summary();
}

export function cleanUp(call: Call): Promise<GcResult> {
  return writableDb().gc(call);
}

export function destroy(call: Call): Promise<void> {
  return writableDb().destroy(call);
}

/** It needs no secret, so that a database whose passphrase is lost can go too. */
export function eraseFromBrowser(_call: Call, url: string): Promise<void> {
  return eraseBrowserStore(url);
}
