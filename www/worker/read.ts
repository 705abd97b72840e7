/** Operations that need no right to write. */
import { type Entry, type Row, stringifyJson, type VerifyResult } from "veil-wasm/reader";
import { BYTE_ORDER_MARK, csvLine } from "../lib/csv.js";
import { BY_WORDS, holdsTable } from "../lib/contents.js";
import type { Place } from "../lib/place.js";
import { cellsOf, MULTIMAP_COLUMNS, rowOfEntry } from "./cells.js";
import type { Call } from "./protocol.js";
import type { HostRequest } from "./recorder.js";
import { current, foundBy, hasCode, openWith, type Summary, summary } from "./session.js";

/** One search as the host saw it. */
export interface Traffic {
  /** Empty for a search by words, whose buckets the package does not name. */
  buckets: number[];
  /** Of how many. */
  bucketCount: number;
  requests: HostRequest[];
  /** The matching rows as lines of text: about what a store that sends only those would send. */
  matchBytes: number;
}

export interface Found {
  id: number;
  columns: string[];
  rows: string[][];
  /** Further pages remain, which may or may not hold matches. */
  hasMore: boolean;
  traffic: Traffic;
  summary: Summary;
}

export type FileFormat = "csv" | "jsonl";

const KEY_TEXT = /^[0-9a-f]{64}$/i;

let searchCount = 0;

/** Opens with what was typed: a passphrase, or the text of a key. Else with what is remembered. */
export async function open(
  call: Call,
  place: Place,
  typed: string | undefined,
  acceptRollback: boolean,
): Promise<Summary> {
  if (typed === undefined) {
    await openWith(call, place, undefined, acceptRollback);
    return summary();
  }
  try {
    await openWith(call, place, { passphrase: typed }, acceptRollback);
  } catch (error) {
    if (!hasCode(error, "WRONG_SECRET") || !KEY_TEXT.test(typed.trim())) throw error;
    await openWith(call, place, { key: typed.trim() }, acceptRollback);
  }
  return summary();
}

/** Opens the same database again, so that the secret itself is at hand. */
export function confirmSecret(call: Call, typed: string): Promise<Summary> {
  return open(call, current().place, typed, false);
}

export function remember(_call: Call, seconds: number | undefined): Promise<void> {
  return current().db.remember({ seconds });
}

export async function acceptRollback(call: Call): Promise<Summary> {
  const { place, secret } = current();
  await openWith(call, place, secret, true);
  return summary();
}

export function describe(_call: Call): Summary {
  return summary();
}

export async function refresh(call: Call): Promise<Summary> {
  await current().db.refresh(call);
  return summary();
}

async function lookUp(call: Call, column: string, query: string, after: string | undefined) {
  const { db } = current();
  if (column === BY_WORDS) {
    const { rows, next } = await db.search({ text: query, after }, call);
    return { rows, next, buckets: [] };
  }
  if (holdsTable(db.stats())) {
    const rows = await db.find(column, query, call);
    return { rows, next: undefined, buckets: db.bucketsFor(column, query) };
  }
  const rows = (await db.get(query, call)).map((value) => rowOfEntry(query, value));
  return { rows, next: undefined, buckets: db.bucketsFor(query) };
}

/** One lookup. `column` is ignored for a multimap. With `continued`, it adds the next page to that search. */
export async function search(
  call: Call,
  column: string,
  query: string,
  continued?: number,
): Promise<Found> {
  const session = current();
  const { db, recorder } = session;
  const earlier = continued === undefined ? undefined : foundBy(continued);
  const [page, requests] = await recorder.during(() => lookUp(call, column, query, earlier?.next));
  const stats = db.stats();
  const columns = holdsTable(stats) ? stats.columns : MULTIMAP_COLUMNS;
  const rows = [...(earlier?.rows ?? []), ...page.rows];
  searchCount += 1;
  const id = searchCount;
  session.found = { id, column, query, columns, rows, next: page.next };

  const cells = rows.map((row) => cellsOf(row, columns));
  const encoder = new TextEncoder();
  const fetchedCells = cells.slice(rows.length - page.rows.length);
  const traffic = {
    buckets: page.buckets,
    bucketCount: stats.buckets,
    requests,
    matchBytes: fetchedCells.reduce(
      (sum, row) => sum + encoder.encode(row.join(",")).length + 1,
      0,
    ),
  };
  const hasMore = page.next !== undefined;
  return { id, columns, rows: cells, hasMore, traffic, summary: summary() };
}

function fileOf(rows: Row[], columns: string[], format: FileFormat): Blob {
  if (format === "jsonl") return new Blob([rows.map((row) => `${stringifyJson(row)}\n`).join("")]);
  const lines = rows.map((row) => csvLine(cellsOf(row, columns))).join("");
  return new Blob([BYTE_ORDER_MARK, csvLine(columns), lines], { type: "text/csv" });
}

export function exportFound(_call: Call, id: number): Blob {
  const { rows, columns } = foundBy(id);
  return fileOf(rows, columns, "csv");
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
