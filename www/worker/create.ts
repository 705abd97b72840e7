/** Operations that turn a file into a new database. */
import {
  type FileOptions,
  type IndexKind,
  memoryStore,
  type Plan,
  type ShapeOptions,
  Veil,
} from "veil-wasm/slim";
import type { Place } from "../lib/place.js";
import { cellsOf } from "./cells.js";
import { type Call, warn } from "./protocol.js";
import { begin, type Summary, summary } from "./session.js";
import { fetchSearchPage, zipSite } from "./zip.js";

/** All that decides what is built. */
export interface Recipe {
  file: Blob;
  fileOptions: FileOptions;
  indexes: [column: string, kind: IndexKind][];
  shape: ShapeOptions;
}

export interface Excerpt {
  columns: string[];
  rows: string[][];
}

const PREVIEW_ROWS = 5;
/** Rows of JSON may each have other columns, so more are read than shown. */
const ROWS_READ_FOR_COLUMNS = 1000;

/** What the latest plan said of its file, which the build need not say again. */
let notes: string[] = [];

function warnIfNew(message: string): void {
  if (!notes.includes(message)) warn(message);
}

function optionsOf({ fileOptions, indexes, shape }: Recipe) {
  return { ...fileOptions, ...shape, index: Object.fromEntries(indexes) };
}

export async function preview(call: Call, file: Blob, options: FileOptions): Promise<Excerpt> {
  const { columns, rows } = await Veil.preview(file, {
    ...options,
    ...call,
    rows: ROWS_READ_FOR_COLUMNS,
  });
  return { columns, rows: rows.slice(0, PREVIEW_ROWS).map((row) => cellsOf(row, columns)) };
}

/** The plan, whose advice begins with any guesses made in reading the file. */
export async function plan(call: Call, recipe: Recipe): Promise<Plan> {
  notes = [];
  const planned = await Veil.plan(recipe.file, {
    ...optionsOf(recipe),
    ...call,
    onWarning: (note) => notes.push(note),
  });
  return { ...planned, advice: [...notes, ...planned.advice] };
}

/** Builds the database at `place` and leaves it open. */
export async function upload(
  call: Call,
  recipe: Recipe,
  passphrase: string,
  place: Place,
  overwrite: boolean,
): Promise<Summary> {
  const options = { ...optionsOf(recipe), ...call, passphrase, overwrite, onWarning: warnIfNew };
  await begin(place, { passphrase }, (store) => Veil.createTable(store, recipe.file, options));
  return summary();
}

/** Builds the database into a zip, beside the read-only search page. */
export async function buildSite(call: Call, recipe: Recipe, passphrase: string): Promise<Blob> {
  const page = await fetchSearchPage(call.signal);
  const store = memoryStore();
  const db = await Veil.createTable(store, recipe.file, {
    ...optionsOf(recipe),
    ...call,
    passphrase,
    onWarning: warnIfNew,
  });
  await db.close();
  return zipSite(page, store, call.signal);
}
