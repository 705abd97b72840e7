// `Veil` as `veil-wasm/worker` has it.
import type { Column, Given, RowShape } from "../types/columns.js";
import type * as T from "../types/database.js";
import type { Remembered } from "../types/members.js";
import type { Store } from "../types/store.js";
import type { Veil as LocalVeil } from "../write/veil.js";
import { prepareStatic, signalAmong } from "./arguments.js";
import { Connection } from "./connection.js";
import { RemoteHandle } from "./handle.js";
import type { MIRRORED, Opener } from "./protocol.js";

/** An open database whose work is done in a worker. It has all the calls of the main entry's. */
export interface Veil<R = T.Row> extends Omit<LocalVeil<R>, "bucketsFor"> {
  /** The numbers of the buckets that `get` reads for a key. A promise here, since the worker holds the map key. */
  bucketsFor(key: T.Key): Promise<number[]>;
  /** The numbers of the buckets that `find` reads for a search. */
  bucketsFor(column: Column<R>, query: T.Query): Promise<number[]>;
}

interface Statics extends Omit<typeof LocalVeil, Opener | "prototype" | "sessionOf"> {
  /** Encrypts `entries` and uploads them as a new multimap. */
  create(store: Store, entries: T.Source<T.Entry>, options: T.CreateOptions): Promise<Veil>;
  /** Encrypts rows or a file and uploads them as a new table. */
  createTable(
    store: Store,
    source: T.TableSource,
    options: T.CreateOptions & T.NewTableOptions,
  ): Promise<Veil>;
  /** With a row type, given or taken from rows that are an interface, columns and results are checked. */
  createTable<R extends RowShape<R>>(
    store: Store,
    source: T.TableSource<R>,
    options: T.CreateOptions & T.NewTableOptions<Given<R>>,
  ): Promise<Veil<R>>;
  /** Opens the database in `store`. */
  open<R extends RowShape<R> = T.Row>(
    store: Store,
    options: T.OpenOptions | Remembered<T.OpenOptions>,
  ): Promise<Veil<R>>;
  /** The same, with no row type. */
  open(store: Store, options: T.OpenOptions | Remembered<T.OpenOptions>): Promise<Veil>;
  [Symbol.hasInstance](value: unknown): value is Veil;
}

async function callStatic(name: string, args: unknown[]): Promise<unknown> {
  const connection = await Connection.get();
  const terms = { signal: signalAmong(args) };
  return connection.ask("callStatic", [name, ...prepareStatic(args)], terms);
}

const statics: Record<keyof Statics, (...args: unknown[]) => unknown> = {
  create: (...args) => RemoteHandle.connect("create", args),
  createTable: (...args) => RemoteHandle.connect("createTable", args),
  open: (...args) => RemoteHandle.connect("open", args),
  forget: (...args) => callStatic("forget", args),
  isWeak: (...args) => callStatic("isWeak", args),
  plan: (...args) => callStatic("plan", args),
  preview: (...args) => callStatic("preview", args),
  [Symbol.hasInstance]: (value) => value instanceof RemoteHandle,
};

/** Makes and opens databases in a worker, which starts at the first call. */
export const Veil = statics as Statics;

type AnswersAtOnce = {
  [Name in keyof Veil]: Veil[Name] extends (...args: never) => Promise<unknown> ? never : Name;
}[keyof Veil];

/** Does not compile while a member that gives no promise is neither mirrored nor written out in `RemoteHandle`. */
true satisfies AnswersAtOnce extends keyof RemoteHandle | (typeof MIRRORED)[number] ? true : false;
