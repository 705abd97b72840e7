import type { VeilError } from "../base/errors.js";
import type { ByColumn, Column, Fields } from "./columns.js";
import type { PasskeyOnlyOption } from "./members.js";
import type { RowId } from "./rows.js";
import type { PlaceRows, SearchOptions, SortKind } from "./search.js";

/** A JSON value. Integers that a `number` cannot hold exactly are `bigint`s. */
export type Json = null | boolean | number | bigint | string | Json[] | { [name: string]: Json };

/** What is looked up. Strings are compared in Unicode NFC; a string never equals bytes. */
export type Key = string | Uint8Array;

/** One record of a key. */
export type Value = Json | Uint8Array;

/** A key and one of its records. */
export type Entry = readonly [key: Key, value: Value];

/** One row of a table, by column name. */
export type Row = { [column: string]: Json };

/** What a column is searched for. Numbers and booleans are found by their text. */
export type Query = string | number | bigint | boolean;

/** Any sync or async iterable. */
export type Source<T> = Iterable<T> | AsyncIterable<T>;

/** Rows as objects, or a CSV, TSV, JSON or JSON Lines file: whole, or as a stream of bytes. */
export type TableSource<R = Row> =
  Source<R> | Blob | Uint8Array | ReadableStream<Uint8Array> | Source<Uint8Array>;

/**
 * How a column is searched: `exact` as it is, `text` ignoring case and outer spaces, `words` by all
 * the words typed, `prefix` by its first three or more characters.
 */
export type IndexKind = "exact" | "text" | "words" | "prefix";

/** What opens a database: a passphrase, or a key from `generateKey` (as text or its 32 bytes). */
export type Secret =
  { passphrase: string; key?: undefined } | { key: string | Uint8Array; passphrase?: undefined };

/** How far a long call has come. */
export interface Progress {
  /** `read` is the input; `download` and `upload` are the store. */
  stage: "read" | "plan" | "download" | "upload";
  /** Bytes so far in this stage. */
  done: number;
  /** Bytes in the whole stage, where that is known. */
  total: number | undefined;
}

/** What every call may be given. */
export interface CallOptions {
  /** Cancels the call with `ABORTED`. */
  signal?: AbortSignal | undefined;
  /** Called as a long call advances. */
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** The options of `entries`. */
export interface EntriesOptions extends CallOptions {
  /** With `false`, keys or rows come as they arrive, and the database is not held in memory whole. */
  ordered?: boolean | undefined;
}

/** How data is laid out. What is left out, the planner chooses. Rebuilds keep these settings. */
export interface ShapeOptions {
  /** Query amplification: a lookup's size over the largest key's, at least 1. */
  qa?: number | undefined;
  /** Storage amplification: the buckets' size over the data's, at least 1. */
  sa?: number | undefined;
  /** Buckets per lookup; 4 by default. */
  fanout?: number | undefined;
  /** `balanced` (the default) leaves the least stash; `greedy` is the paper's algorithm. */
  placement?: "balanced" | "greedy" | undefined;
  /** Each bucket shares a cell with `degree` others: of `bytes` (Veil-O′), or as large as fits (Veil-O). */
  overlap?: { degree: number; bytes?: number | undefined } | undefined;
  /** `files` is one object per cell; `packed` is 4 MiB objects, read with `Range`. */
  layout?: "files" | "packed" | undefined;
  /** Caps a lookup. What does not fit goes to the stash, which each device downloads once. */
  maxLookupBytes?: number | undefined;
}

/** How a database is stored. With `overwrite`, what is left out stays as it was. */
export interface FormatOptions {
  /** 2 by default. Release 1.0.0 reads only format 1, which has neither compression nor `search`. */
  formatVersion?: 1 | 2 | undefined;
  /** Whether records are compressed; they are by default. */
  compress?: boolean | undefined;
}

/** How to read a file. Each is detected unless it is given. */
export interface FileOptions {
  /** `csv` covers every delimiter. */
  format?: "csv" | "json" | "jsonl" | undefined;
  /** The one character between fields. */
  delimiter?: string | undefined;
  /** How a quote inside quotes is written: `""` or `\"`. With `none` every quote is text. */
  quote?: "double" | "backslash" | "none" | undefined;
  /** The file's text encoding: any of the WHATWG Encoding Standard, such as `shift_jis`. */
  encoding?: "utf-8" | "utf-16le" | "utf-16be" | "windows-1252" | (string & {}) | undefined;
  /** A workbook's sheet, by its name or its number from 1. */
  sheet?: string | number | undefined;
  /** Where the rows lie in a JSON object, such as `data.items`. */
  path?: string | undefined;
  /** With `false` the first line is data, and columns are named `1`, `2`, ... With `true` it never is. */
  header?: boolean | undefined;
  /** Lines to pass over before the header. */
  skipLines?: number | undefined;
  /** Keep every line as a row, however few or many fields it has. */
  ragged?: boolean | undefined;
}

/** The indexes of a table, and how to read its file. */
export interface TableOptions<R = Row> extends FileOptions, SearchOptions<R> {
  /** The columns that `find` looks up, and how. */
  index: ByColumn<R, IndexKind>;
  /** The column that names each row. Its values must be unique, and it gets an `exact` index. */
  id?: Column<R> | undefined;
}

/** `TableOptions`, in which `id`, `search`, `sort` or `placeRows` may stand in for `index`. */
export type NewTableOptions<R = Row> = Partial<TableOptions<R>> &
  (
    | Pick<TableOptions<R>, "index">
    | { id: Column<R> }
    | Required<Pick<SearchOptions<R>, "search">>
    | Required<Pick<SearchOptions<R>, "sort">>
    | Required<Pick<SearchOptions<R>, "placeRows">>
  );

/** How a handle behaves. */
export interface HandleOptions {
  /**
   * When pending changes pass 240 KiB: `auto` (the default) flushes or rebuilds, whichever is
   * cheaper, `rebuild` never flushes, and `manual` leaves both to you.
   */
  maintenance?: "auto" | "rebuild" | "manual" | undefined;
  /**
   * Work while the host is out of reach: writes wait, sealed, in IndexedDB. With `true` a sealed copy
   * of the whole database is kept there too, so that lookups work; `"writes"` keeps no copy.
   */
  offline?: boolean | "writes" | undefined;
  /**
   * The device keeps the answers that it fetches, sealed, so that the host sees no lookup repeated: in
   * IndexedDB, or else in this handle's memory. `maxBytes` is 64 MiB by default.
   */
  cache?: boolean | { maxBytes?: number | undefined } | undefined;
  /** Told of trouble that failed no call. The default is `console.warn`. */
  onWarning?: ((message: string) => void) | undefined;
}

/** The options of `Veil.create`. */
export type CreateOptions = Secret &
  ShapeOptions &
  FormatOptions &
  PasskeyOnlyOption &
  HandleOptions &
  CallOptions & {
    /** Replace a database that is already there. */
    overwrite?: boolean | undefined;
  };

/** The options of `Veil.open`. */
export type OpenOptions = Secret &
  HandleOptions &
  CallOptions & {
    /** Take what the host has, though this device has seen a newer root or another database there. */
    acceptRollback?: boolean | undefined;
  };

/** The options of `Veil.open` in `veil-wasm/reader`. */
export type ReaderOptions = Secret &
  CallOptions &
  Pick<OpenOptions, "acceptRollback" | "cache" | "onWarning">;

/** The options of `Veil.plan`. */
export type PlanOptions<R = Row> = ShapeOptions &
  FormatOptions &
  CallOptions &
  Partial<TableOptions<R>> &
  Pick<HandleOptions, "onWarning">;

/** One step of an atomic `batch`: the first three for a multimap, the others for a table. */
export type Change<R = Row> =
  | { op: "add"; key: Key; value: Value }
  | { op: "set"; key: Key; values: readonly Value[] }
  | { op: "remove"; key: Key; value?: Value }
  | { op: "insertRows"; rows: readonly R[] }
  | { op: "upsertRows"; rows: readonly R[] }
  | { op: "deleteRow"; id: RowId }
  | { op: "deleteRows"; column: Column<R>; value: Query; where?: Fields<R> | undefined };

/** Where a resolved write is. */
export interface WriteResult {
  /** False only in offline mode, for a write that waits on this device. */
  onHost: boolean;
}

/** A write that waits on this device, in offline mode. */
export interface UnsentWrite<R = Row> {
  /** For `discardUnsent`. */
  id: string;
  /** When it was made, in milliseconds since 1970. */
  time: number;
  /** As `batch` takes them; a `set` shows as a `remove` and `add`s. Empty if the write cannot be opened. */
  changes: Change<R>[];
  /** Why it cannot be sent, or else why the last attempt failed. */
  error: VeilError | undefined;
  /** Later writes have gone ahead of it, so it will never be sent. */
  setAside: boolean;
}

/** The size and shape of a database, built or planned. */
export interface Figures {
  /** The format that it is stored in. */
  formatVersion: 1 | 2;
  /** Whether builds compress its records. */
  compress: boolean;
  /** Values in a multimap, rows in a table. Pending changes are not counted. */
  records: number;
  /** Distinct keys, over all indexes. Pending changes are not counted. */
  keys: number;
  /** Buckets per lookup. */
  fanout: number;
  /** Buckets in all. */
  buckets: number;
  /** What one bucket holds. */
  bucketBytes: number;
  /** Requests of every lookup. */
  lookupRequests: number;
  /** Bytes that every lookup receives. */
  lookupBytes: number;
  /** Bytes on the host, not counting layers that wait for `gc`. */
  storedBytes: number;
  /** Bytes that a new device downloads to open it. */
  openBytes: number;
  /** Objects on the host, counted likewise. */
  objects: number;
  /** The largest of those objects. */
  largestObjectBytes: number;
  /** The stash, unpadded. */
  stashBytes: number;
  /** Query amplification of the shape. */
  qa: number;
  /** Storage amplification of the shape. */
  sa: number;
  /** How keys were placed in buckets. */
  placement: "balanced" | "greedy";
  /** How cells are stored. */
  layout: "files" | "packed";
  /** Cells that each bucket shares; 0 without overlap. */
  overlapDegree: number;
  /** What each shared cell holds. */
  overlapBytes: number;
  /** A table's columns; empty for a multimap. */
  columns: string[];
  /** A table's indexes; empty for a multimap. */
  indexes: { column: string; kind: IndexKind }[];
  /** The column of unique ids; left out if there is none. */
  id?: string;
  /** Where the rows lie; left out unless `search` works on the table. */
  placeRows?: PlaceRows;
  /** The columns whose words are searched. */
  search: string[];
  /** The sorted columns, each with the type that it turned out to have. */
  sort: { column: string; kind: SortKind }[];
}

/** What `stats` returns. */
export interface Stats extends Figures {
  /** Rises with every change of the root. */
  commit: number;
  /** Layers in use. */
  layers: number;
  /** Changes that wait in the root for a flush or rebuild. */
  pendingChanges: number;
  /** Their size. */
  pendingBytes: number;
  /** Secrets that open the database. */
  secrets: number;
  /** What this device's lookups have received from the host since the last rebuild. */
  fetchedBytes: number;
  /** What its kept answers take up. */
  keptBytes: number;
  /** The size of a whole `download`. */
  downloadBytes: number;
  /** The device has all of that, so lookups send nothing. */
  downloaded: boolean;
}

/** What `Veil.plan` returns. */
export interface Plan extends Figures {
  /** The largest keys, largest first. The first sets the lookup size. */
  largestKeys: { column: string | undefined; key: string; records: number; bytes: number }[];
  /** How many keys are larger than the previous step and at most `upToBytes`. */
  histogram: { upToBytes: number; keys: number }[];
  /** What to do about a lookup past 1 MiB, a large stash, or sizes that some hosts refuse. */
  advice: string[];
}

/** What `Veil.preview` returns. */
export interface Preview {
  /** The columns seen so far. */
  columns: string[];
  /** The first rows. */
  rows: Row[];
}

/** What `gc` did. */
export interface GcResult {
  /** Objects deleted. */
  deletedObjects: number;
  /** Their size. */
  deletedBytes: number;
  /** Unused objects still within the grace period. */
  waitingObjects: number;
}

/** What `verify` checked. */
export interface VerifyResult {
  /** Cells opened. */
  cells: number;
  /** Keys put together from their fragments. */
  keys: number;
  /** Values or rows decoded. */
  records: number;
}
