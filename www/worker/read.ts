/** Operations on a whole database that need no right to write. */
import { type Entry, type Row, type VerifyResult } from "veil-wasm/reader";
import { holdsTable } from "../lib/contents.js";
import { hasCode } from "../lib/failure.js";
import type { Place } from "../lib/place.js";
import { MULTIMAP_COLUMNS, rowOfEntry } from "./cells.js";
import { type FileFormat, fileOf } from "./exporting.js";
import type { Call } from "./protocol.js";
import { connector, current, type Opener, openWith, type Summary, summary } from "./session.js";

const KEY_TEXT = /^[0-9a-f]{64}$/i;

/** What was typed as a passphrase may be the text of a key. */
export async function open(
  call: Call,
  place: Place,
  opener: Opener,
  acceptRollback: boolean,
): Promise<Summary> {
  try {
    await openWith(call, place, opener, acceptRollback);
  } catch (error) {
    const key = "passphrase" in opener ? opener.passphrase?.trim() : undefined;
    if (!hasCode(error, "WRONG_SECRET") || !key || !KEY_TEXT.test(key)) throw error;
    await openWith(call, place, { key }, acceptRollback);
  }
  return summary();
}

export async function acceptRollback(call: Call): Promise<Summary> {
  const { place, opener } = current();
  await openWith(call, place, opener, true);
  return summary();
}

export function remember(_call: Call, seconds: number | undefined): Promise<void> {
  return current().db.remember({ seconds });
}

/** Erases what this device keeps of the database at `url`, which stays on its host. */
export function forget(call: Call, url: string): Promise<void> {
  return connector.forget(connector.storeAt({ url, credentials: undefined }), call);
}

export function describe(_call: Call): Summary {
  return summary();
}

export async function refresh(call: Call): Promise<Summary> {
  await current().db.refresh(call);
  return summary();
}

export async function downloadAll(call: Call): Promise<Summary> {
  await current().db.download(call);
  return summary();
}

export async function exportAll(call: Call, format: FileFormat): Promise<Blob> {
  const { db } = current();
  await db.refresh(call);
  const isTable = holdsTable(db.stats());
  const rows: Row[] = [];
  for await (const entry of db.entries(call))
    rows.push(isTable ? (entry as Row) : rowOfEntry(...(entry as Entry)));
  return fileOf(rows, isTable ? db.stats().columns : MULTIMAP_COLUMNS, format);
}

export function verify(call: Call): Promise<VerifyResult> {
  return current().db.verify(call);
}

/** For what needs the secret itself, in a database that was opened with what the device remembers. */
export function confirmSecret(call: Call, passphrase: string): Promise<Summary> {
  return open(call, current().place, { passphrase }, false);
}
