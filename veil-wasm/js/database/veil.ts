import { Bridge, checkCall, Site } from "../wasm/bridge.js";
import { create, insertions, plan, preview } from "./building.js";
import { splitStrings, wellFormed } from "../base/bytes.js";
import { requireStorage } from "../device/offline.js";
import {
  decodeDatum,
  decodeValues,
  encodeChanges,
  encodeKey,
  queryText,
} from "../encoding/changes.js";
import { badInput, throwIfAborted } from "../base/errors.js";
import { Handle, type Export } from "../generated/veil_wasm.js";
import { checkHandle, checkShape, checkStore, pick } from "../arguments/options.js";
import { forEach } from "../base/parallel.js";
import { decodeRows } from "../encoding/rows.js";
import { checkSecret } from "../arguments/secrets.js";
import { Session } from "./session.js";
import type { Store } from "../types/store.js";
import type * as T from "../types/database.js";
import { ready, settle, statsOf } from "../wasm/loading.js";

const LOOKUPS_AT_ONCE = 16;

/** An open database: a multimap of keys and values, or a table of rows. Calls on it may overlap. */
export class Veil {
  readonly #session: Session;

  private constructor(session: Session) {
    this.#session = session;
  }

  /** Encrypts `entries` and uploads them as a new multimap. Throws `EXISTS` over a database, unless `overwrite`. */
  static create(store: Store, entries: T.Source<T.Entry>, options: T.CreateOptions): Promise<Veil> {
    return Veil.#start(store, options, (site) => create(site, entries, options, false));
  }

  /** Encrypts rows or a file and uploads them as a new table, searchable by the columns in `index`. */
  static createTable(
    store: Store,
    source: T.TableSource,
    options: T.CreateOptions & T.TableOptions,
  ): Promise<Veil> {
    return Veil.#start(store, options, (site) => create(site, source, options, true));
  }

  /** Opens the database in `store`. The handle sees it as it is now, until `refresh` or a write. */
  static open(store: Store, options: T.OpenOptions): Promise<Veil> {
    return Veil.#start(store, options, async (site) => {
      const [secret, bridge] = [checkSecret(options), new Bridge(site, checkCall(options))];
      const { acceptRollback = false } = pick(options, { acceptRollback: "true or false" });
      await ready();
      return settle(Handle.open(bridge, secret, acceptRollback, Boolean(options.offline)));
    });
  }

  static async #start(
    store: Store,
    options: T.HandleOptions & T.CallOptions,
    connect: (site: Site) => Promise<Handle>,
  ): Promise<Veil> {
    const behaviour = checkHandle(options);
    const site = new Site(checkStore(store), behaviour.onWarning);
    if (behaviour.offline) await requireStorage(site);
    const session = new Session(site, await connect(site), behaviour);
    await session.offline?.start({ signal: options.signal });
    return new Veil(session);
  }

  /** What a multimap, or with `index` a table, of this input would cost. Nothing is encrypted or sent. */
  static async plan(
    input: T.Source<T.Entry> | T.TableSource,
    options: T.ShapeOptions &
      T.CallOptions &
      Partial<T.TableOptions> &
      Pick<T.HandleOptions, "onWarning"> = {},
  ): Promise<T.Plan> {
    return plan(input, options);
  }

  /** The columns and first `rows` (20 by default) of a file, as `createTable` would read them. */
  static preview(
    source: T.TableSource,
    options: T.FileOptions & T.CallOptions & { rows?: number | undefined } = {},
  ): Promise<T.Preview> {
    return preview(source, options);
  }

  /** All values of a key, in the order they were added; `[]` if it has none. One lookup. */
  async get(key: T.Key, options?: T.CallOptions): Promise<T.Value[]> {
    return decodeValues(
      await this.#session.read(options, (handle, bridge) => handle.get(bridge, encodeKey(key))),
    );
  }

  /** `get` for each key, several at a time. The host sees one lookup for each. */
  getMany(keys: Iterable<T.Key>, options?: T.CallOptions): Promise<T.Value[][]> {
    return this.#session.run(async (handle) => {
      if (typeof keys === "string" || typeof keys?.[Symbol.iterator] !== "function")
        throw badInput("getMany takes a list of keys");
      const [encoded, found] = [Array.from(keys, encodeKey), [] as T.Value[][]];
      const bridge = this.#session.readingBridge(options);
      await forEach([...encoded.entries()], LOOKUPS_AT_ONCE, async ([at, key]) => {
        found[at] = decodeValues(await settle(handle.get(bridge, key)));
      });
      return found;
    });
  }

  /** The rows whose `column` matches, by its kind of index, in the order they were added. One lookup. */
  async find(column: string, query: T.Query, options?: T.CallOptions): Promise<T.Row[]> {
    const search = [wellFormed(column, "the column"), queryText(query)] as const;
    return decodeRows(
      await this.#session.read(options, (handle, bridge) => handle.find(bridge, ...search)),
    ).rows;
  }

  /** The numbers of the buckets that `get` reads for a key: what the host sees of the lookup. */
  bucketsFor(key: T.Key): number[];
  /** The numbers of the buckets that `find` reads for a search. */
  bucketsFor(column: string, query: T.Query): number[];
  bucketsFor(keyOrColumn: T.Key, query?: T.Query): number[] {
    const { handle } = this.#session;
    if (query === undefined) return [...handle.bucketsForKey(encodeKey(keyOrColumn))];
    return [...handle.bucketsForSearch(wellFormed(keyOrColumn, "the column"), queryText(query))];
  }

  /**
   * Downloads the whole database. A multimap gives `[key, value]` pairs, key by key; a table gives
   * each row once, in the order they were added.
   */
  async *entries<Item extends T.Entry | T.Row = T.Entry | T.Row>(
    options?: T.CallOptions,
  ): AsyncGenerator<Item, void, undefined> {
    const exported = await this.#session.read<Export>(options, (handle, bridge) =>
      handle.export(bridge),
    );
    try {
      for (let batch; (batch = exported.nextBatch()).length > 0;) {
        throwIfAborted(options?.signal);
        yield* (exported.isTable() ? decodeRows(batch).rows : decodeEntries(batch)) as Item[];
      }
    } finally {
      exported.free();
    }
  }

  /** The database's size and shape, as of the last root that this handle has seen. */
  stats(): T.Stats {
    return statsOf(this.#session.handle);
  }

  /** Appends a value to a key. */
  add(key: T.Key, value: T.Value, options?: T.CallOptions): Promise<T.WriteResult> {
    return this.batch([{ op: "add", key, value }], options);
  }

  /** Replaces all of a key's values with `values`, so that `get` returns just that array. */
  set(key: T.Key, values: readonly T.Value[], options?: T.CallOptions): Promise<T.WriteResult> {
    return this.batch([{ op: "set", key, values }], options);
  }

  /** Removes a key, or with `value` every record of it that equals that value. */
  remove(
    key: T.Key,
    ...rest: [] | [value: T.Value, options?: T.CallOptions]
  ): Promise<T.WriteResult> {
    return this.batch(
      [rest.length === 0 ? { op: "remove", key } : { op: "remove", key, value: rest[0] }],
      rest[1],
    );
  }

  /** Applies all of `changes`, in order, or none. */
  batch(changes: readonly T.Change[], options?: T.CallOptions): Promise<T.WriteResult> {
    return this.#session.write(options, () => encodeChanges(changes));
  }

  /** Appends rows or a file to a table, all or none. A column that the table lacks is added to it. */
  insertRows(
    source: T.TableSource,
    options: T.FileOptions & T.CallOptions = {},
  ): Promise<T.WriteResult> {
    return this.#session.write(options, () => {
      if (Array.isArray(source) && !ArrayBuffer.isView(source[0]))
        return encodeChanges([{ op: "insertRows", rows: source as T.Row[] }]);
      const indexed = this.stats().indexes.map(({ column }) => column);
      return insertions(source, options, indexed, this.#session.warn);
    });
  }

  /** Deletes the rows that `find` would return and that also have every field of `where`. It makes no lookup. */
  deleteRows(
    column: string,
    query: T.Query,
    options?: T.CallOptions & { where?: T.Row | undefined },
  ): Promise<T.WriteResult> {
    return this.batch([{ op: "deleteRows", column, value: query, where: options?.where }], options);
  }

  /** Catches up with other writers. On `ROLLBACK` the handle keeps the newer state that it had. */
  refresh(options?: T.CallOptions): Promise<void> {
    return this.#session.refresh(options);
  }

  /** Moves the pending changes into their buckets. The host sees which buckets those are. */
  flush(options?: T.CallOptions): Promise<void> {
    return this.#session.manage(options, (handle, bridge) => handle.flush(bridge));
  }

  /** Plans and places everything afresh, so that earlier lookups say nothing of later ones. Settings left out stay. */
  rebuild(options: T.ShapeOptions & T.CallOptions = {}): Promise<void> {
    return this.#session.manage(options, (handle, bridge) =>
      handle.rebuild(bridge, checkShape(options)),
    );
  }

  /** Deletes layers that have not been needed for `graceSeconds`, by default one day. */
  async gc(
    options: T.CallOptions & { graceSeconds?: number | undefined } = {},
  ): Promise<T.GcResult> {
    const { graceSeconds } = pick(options, { graceSeconds: "a whole number" });
    return JSON.parse(
      await this.#session.manage(options, (handle, bridge) => handle.gc(bridge, graceSeconds)),
    ) as T.GcResult;
  }

  /** Downloads and checks every object in use. Throws `CORRUPT` if any is missing or altered. */
  async verify(options?: T.CallOptions): Promise<T.VerifyResult> {
    return JSON.parse(
      await this.#session.manage(options, (handle, bridge) => handle.verify(bridge)),
    ) as T.VerifyResult;
  }

  /** Lets another passphrase or key open the database. */
  addSecret(secret: T.Secret, options?: T.CallOptions): Promise<void> {
    return this.#session.manage(options, (handle, bridge) =>
      handle.addSecret(bridge, checkSecret(secret)),
    );
  }

  /** Stops a secret, never the last, from opening the database. Its holder may have kept the master key: `rekey` next. */
  removeSecret(secret: T.Secret, options?: T.CallOptions): Promise<void> {
    return this.#session.manage(options, (handle, bridge) =>
      handle.removeSecret(bridge, checkSecret(secret)),
    );
  }

  /**
   * Encrypts everything again under a new master key. It keeps the secrets that this handle was opened
   * with or has added, unless it has removed them, and `secrets`. If the database has others, it throws
   * `BAD_INPUT` unless `dropOthers`.
   */
  rekey(
    options: T.CallOptions & {
      secrets?: readonly T.Secret[] | undefined;
      dropOthers?: boolean | undefined;
    } = {},
  ): Promise<void> {
    return this.#session.manage(options, (handle, bridge) => {
      const { dropOthers = false, secrets = [] } = pick(options, {
        dropOthers: "true or false",
        secrets: "an array",
      });
      return handle.rekey(bridge, secrets.map(checkSecret), dropOthers);
    });
  }

  /** In offline mode, how many writes wait on this device. Writes that shared a commit count as one. */
  get unsent(): number {
    return this.#session.offline?.unsent ?? 0;
  }

  /** Resolves once the host has every write made so far that did not fail, those that waited offline too. */
  sync(options?: T.CallOptions): Promise<void> {
    return this.#session.sync(options);
  }

  /** Deletes the writes that wait on this device. One made by a handle that is still open in another tab comes back. */
  discardUnsent(): Promise<void> {
    return this.#session.discardUnsent();
  }

  /** Waits for calls and maintenance under way, then wipes the keys. Later calls throw `BAD_INPUT`. */
  close(): Promise<void> {
    return this.#session.close();
  }
}

function decodeEntries(batch: Uint8Array): T.Entry[] {
  const strings = splitStrings(batch);
  return strings.flatMap((values, at) => {
    if (at % 2 === 0) return [];
    const key = decodeDatum(strings[at - 1] as Uint8Array) as T.Key;
    return decodeValues(values).map((value): T.Entry => [key, value]);
  });
}
