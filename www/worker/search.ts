/** Operations that search. An answer stays here, and the page gets a screenful of it at a time. */
import { type Row, type RowId, type Stats, VeilError } from "veil-wasm/reader";
import { holdsTable, isSearchable, liesIn } from "../lib/contents.js";
import { type Span, spansOf, wordsOf } from "../lib/highlight.js";
import { type Query, searchQueryOf } from "../lib/query.js";
import { cellsOf, MULTIMAP_COLUMNS, rowOfEntry, textOf } from "./cells.js";
import { fileOf } from "./exporting.js";
import type { Call } from "./protocol.js";
import type { HostRequest } from "./recorder.js";
import { current } from "./session.js";

/** How to get back to a row: by its id or number, or else by the `find` that gave it. */
export type RowAddress = { id: RowId } | { index: string; text: string };

export interface ShownRow {
  address: RowAddress | undefined;
  row: Row;
  cells: string[];
  /** For each cell, what to highlight. */
  spans: Span[][];
}

/** One search as the host saw it. */
export interface Traffic {
  requests: HostRequest[];
  /** Those that the requests read, where that can be told. */
  buckets: number[];
  bucketCount: number;
  /** It asked for more of an answer. */
  isFurtherPage: boolean;
  /** How many rows it gave, and their size as text: about what a plainer store would send. */
  rows: number;
  matchBytes: number;
}

/** A screenful of an answer. */
export interface Results {
  answerId: number;
  query: Query;
  columns: string[];
  rows: ShownRow[];
  /** The place of the first of `rows` among all that were fetched. */
  offset: number;
  rowsPerScreen: number;
  fetchedRows: number;
  fetchedPages: number;
  /** The host has further pages, and the whole answer has at most `atMost` rows. */
  hasMore: boolean;
  atMost: number;
  commit: number;
}

export interface Searched {
  results: Results;
  traffic: Traffic[];
  stats: Stats;
}

interface Page {
  rows: Row[];
  addresses: (RowAddress | undefined)[];
  next: string | undefined;
  atMost: number;
}

interface Answer {
  id: number;
  query: Query;
  pages: Page[];
  stats: Stats;
}

const MAX_SCREEN_ROWS = 50;
const MAX_SCREEN_CELLS = 4000;

let answer: Answer | undefined;

function answerWith(id: number): Answer {
  if (answer?.id !== id)
    throw new VeilError("BAD_INPUT", "these results are out of date: search again");
  return answer;
}

function columnsOf(stats: Stats): string[] {
  return holdsTable(stats) ? stats.columns : MULTIMAP_COLUMNS;
}

async function readPage(call: Call, query: Query, after: string | undefined): Promise<Page> {
  const { db } = current();
  const { text, index } = query;
  const stats = db.stats();
  if (index === undefined && isSearchable(stats)) {
    const { ids, ...page } = await db.search({ ...searchQueryOf(query), after }, call);
    return { ...page, addresses: ids.map((id) => (id === undefined ? undefined : { id })) };
  }
  if (index === undefined) {
    const rows = (await db.get(text, call)).map((value) => rowOfEntry(text, value));
    return { rows, addresses: [], next: undefined, atMost: rows.length };
  }
  const rows = await db.find(index, text, call);
  const addressOf = (row: Row) => (stats.id ? { id: textOf(row, stats.id) } : { index, text });
  return { rows, addresses: rows.map(addressOf), next: undefined, atMost: rows.length };
}

function bucketsRead({ text, index }: Query, requests: HostRequest[]): number[] {
  const { db } = current();
  const stats = db.stats();
  if (requests.length === 0) return [];
  if (index !== undefined) return db.bucketsFor(index, text);
  if (!isSearchable(stats)) return db.bucketsFor(text);
  // Only then is each bucket one file, which is named by its number.
  if (stats.layout !== "files" || stats.overlapDegree > 0) return [];
  return requests.flatMap(({ name }) => /\/(\d+)\.veil$/.exec(name)?.[1] ?? []).map(Number);
}

async function fetchPage(call: Call, query: Query, after?: string): Promise<[Page, Traffic]> {
  const { db, recorder } = current();
  const [page, requests] = await recorder.during(() => readPage(call, query, after));
  const stats = db.stats();
  const linesOf = (rows: Row[]) => rows.map((row) => `${cellsOf(row, columnsOf(stats))}\n`);
  const traffic = {
    requests,
    buckets: bucketsRead(query, requests),
    bucketCount: stats.buckets,
    isFurtherPage: after !== undefined,
    rows: page.rows.length,
    matchBytes: requests.length > 0 ? new Blob([linesOf(page.rows).join("")]).size : 0,
  };
  return [page, traffic];
}

/** The screenful that holds the row at `position`, or the last. */
function screenOf({ id, query, pages, stats }: Answer, position: number): Results {
  const columns = columnsOf(stats);
  const rows = pages.flatMap((page) => page.rows);
  const addresses = pages.flatMap((page) => page.addresses);
  const fitting = Math.floor(MAX_SCREEN_CELLS / columns.length);
  const rowsPerScreen = Math.max(1, Math.min(MAX_SCREEN_ROWS, fitting));
  const wanted = Math.max(0, Math.min(position, rows.length - 1));
  const offset = wanted - (wanted % rowsPerScreen);

  const searched = query.index === undefined ? stats.search : [query.index];
  const words = wordsOf(query.text);
  const wordsByColumn = columns.map((column) =>
    searched.some((field) => liesIn(field, column, columns)) ? words : [],
  );
  const shown = rows.slice(offset, offset + rowsPerScreen).map((row, at) => {
    const cells = cellsOf(row, columns);
    const spans = cells.map((text, column) => spansOf(wordsByColumn[column] ?? [], text));
    return { address: addresses[offset + at], row, cells, spans };
  });
  return {
    answerId: id,
    query,
    columns,
    rows: shown,
    offset,
    rowsPerScreen,
    fetchedRows: rows.length,
    fetchedPages: pages.length,
    hasMore: pages.at(-1)?.next !== undefined,
    atMost: pages[0]?.atMost ?? 0,
    commit: stats.commit,
  };
}

/** `pageCount` is above 1 only to bring an answer up to date as far as the user had asked for it. */
export async function search(
  call: Call,
  query: Query,
  pageCount: number,
  position: number,
): Promise<Searched> {
  const { db } = current();
  // From before the lookups, so that a change that lands during them marks the answer as old.
  const stats = db.stats();
  const fetched = [await fetchPage(call, query)];
  while (fetched.length < pageCount) {
    const after = fetched.at(-1)?.[0].next;
    if (after === undefined) break;
    fetched.push(await fetchPage(call, query, after));
  }
  answer = { id: (answer?.id ?? 0) + 1, query, pages: fetched.map(([page]) => page), stats };
  const traffic = fetched.map(([, seen]) => seen);
  return { results: screenOf(answer, position), traffic, stats: db.stats() };
}

/** Makes one more lookup, and shows where its rows begin. */
export async function fetchMore(call: Call, answerId: number): Promise<Searched> {
  const own = answerWith(answerId);
  const after = own.pages.at(-1)?.next;
  if (after === undefined) throw new VeilError("BAD_INPUT", "there are no more rows");
  const position = own.pages.reduce((sum, { rows }) => sum + rows.length, 0);
  const [page, traffic] = await fetchPage(call, own.query, after);
  own.pages.push(page);
  return { results: screenOf(own, position), traffic: [traffic], stats: current().db.stats() };
}

export function turnTo(_call: Call, answerId: number, position: number): Results {
  return screenOf(answerWith(answerId), position);
}

export function exportResults(_call: Call, answerId: number): Blob {
  const { pages, stats } = answerWith(answerId);
  const rows = pages.flatMap((page) => page.rows);
  return fileOf(rows, columnsOf(stats), "csv");
}
