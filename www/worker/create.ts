/** Operations that turn a file into a new database. */
import { type FileOptions, type Plan, type ShapeOptions, Veil } from "veil-wasm/slim";
import type { Place } from "../lib/place.js";
import { type Setup, tableOptionsOf } from "../lib/setup.js";
import { cellsOf } from "./cells.js";
import { type Proposal, propose, SAMPLE_ROWS } from "./propose.js";
import { type Call, warn } from "./protocol.js";
import { begin, type Summary, summary } from "./session.js";

/** All that decides what is built. */
export interface Recipe {
  file: Blob;
  fileOptions: FileOptions;
  setup: Setup;
  shape: ShapeOptions & { placeRows?: "local" | "host" | undefined };
}

export interface Excerpt {
  columns: string[];
  rows: string[][];
  /** The guesses that were made in reading the file. */
  notes: string[];
}

const PREVIEW_ROWS = 5;
/** Rows of JSON may each have other columns, so more are read than shown. */
const ROWS_READ_FOR_COLUMNS = 1000;

/** What the user has been shown of this file, which the build need not say again. */
let told: string[] = [];

function optionsOf({ fileOptions, setup, shape }: Recipe) {
  const { search, sort, index, id } = tableOptionsOf(setup);
  const unlessEmpty = <T extends object>(value: T) =>
    Object.keys(value).length > 0 ? value : undefined;
  return {
    ...fileOptions,
    ...shape,
    id,
    index,
    search: unlessEmpty(search),
    sort: unlessEmpty(sort),
  };
}

export async function preview(call: Call, file: Blob, options: FileOptions): Promise<Excerpt> {
  const notes: string[] = [];
  const { columns, rows } = await Veil.preview(file, {
    ...options,
    ...call,
    rows: ROWS_READ_FOR_COLUMNS,
    onWarning: (note) => notes.push(note),
  });
  return { columns, notes, rows: rows.slice(0, PREVIEW_ROWS).map((row) => cellsOf(row, columns)) };
}

export async function proposeForFile(
  call: Call,
  file: Blob,
  options: FileOptions,
): Promise<Proposal> {
  const reading = { ...options, ...call, rows: SAMPLE_ROWS, onWarning: () => {} };
  return propose(call, file, options, await Veil.preview(file, reading));
}

/** `notes` are the guesses made in reading the whole file, and what did not fit its column. */
export async function plan(call: Call, recipe: Recipe): Promise<Plan & { notes: string[] }> {
  const notes: string[] = [];
  const planned = await Veil.plan(recipe.file, {
    ...optionsOf(recipe),
    ...call,
    onWarning: (note) => notes.push(note),
  });
  told = [...notes, ...planned.advice];
  return { ...planned, notes };
}

/** Builds the database at `place` and leaves it open. */
export async function create(
  call: Call,
  recipe: Recipe,
  passphrase: string,
  place: Place,
  overwrite: boolean,
): Promise<Summary> {
  const onWarning = (message: string) => told.includes(message) || warn(message);
  const options = { ...optionsOf(recipe), ...call, passphrase, overwrite, onWarning };
  await begin(place, { passphrase }, (store) => Veil.createTable(store, recipe.file, options));
  return summary();
}
