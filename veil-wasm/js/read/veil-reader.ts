import { CALL } from "../arguments/names.js";
import { pick } from "../arguments/options.js";
import { checkQuery } from "../arguments/query.js";
import { checkWatch } from "../arguments/watch-options.js";
import { wellFormed } from "../base/bytes.js";
import { badInput, throwIfAborted } from "../base/errors.js";
import { forEach } from "../base/parallel.js";
import { decodeValues, encodeKey, idText, queryText } from "../encoding/datums.js";
import { decodePage } from "../encoding/pages.js";
import { decodeRows } from "../encoding/rows.js";
import type { Column } from "../types/columns.js";
import type * as T from "../types/database.js";
import type { RememberOptions } from "../types/members.js";
import type { RowId } from "../types/rows.js";
import type { SearchPage, SearchQuery } from "../types/search.js";
import type { WatchEvent, WatchOptions } from "../types/watch.js";
import { asTheyArrive, inOrder } from "./batches.js";
import type { Session } from "./session.js";

const LOOKUPS_AT_ONCE = 16;

/** The calls that read an open database. The `Veil` of every entry has them. */
export abstract class VeilReader<R = T.Row> {
  readonly #session: Session;

  /** @internal */
  protected constructor(session: Session) {
    this.#session = session;
  }

  /** @internal */
  static sessionOf(handle: VeilReader): Session {
    return handle.#session;
  }

  /** All values of a key, in the order they were added; `[]` if it has none. One lookup. */
  async get(key: T.Key, options?: T.CallOptions): Promise<T.Value[]> {
    const call = this.#session.check({ call: "get", takes: CALL }, options);
    const values = await this.#session.read(call, (handle, bridge) =>
      handle.get(bridge, encodeKey(key)),
    );
    return decodeValues(values);
  }

  /** `get` for each key, several at a time. The host sees one lookup for each key that is new to this device. */
  getMany(keys: Iterable<T.Key>, options?: T.CallOptions): Promise<T.Value[][]> {
    const session = this.#session;
    return session.run(async (handle) => {
      if (typeof keys === "string" || typeof keys?.[Symbol.iterator] !== "function")
        throw badInput("getMany takes a list of keys");
      const encodedKeys = Array.from(keys, encodeKey);
      const bridge = session.bridge(session.check({ call: "getMany", takes: CALL }, options));
      const found: T.Value[][] = [];
      await forEach([...encodedKeys.entries()], LOOKUPS_AT_ONCE, async ([at, key]) => {
        found[at] = decodeValues(await session.wasm.read(() => handle.get(bridge, key)));
      });
      return found;
    });
  }

  /** The rows whose `column` matches, by its kind of index, in the order they were added. One lookup. */
  async find(column: Column<R>, query: T.Query, options?: T.CallOptions): Promise<R[]> {
    const call = this.#session.check({ call: "find", takes: CALL }, options);
    const rows = await this.#session.read(call, (handle, bridge) =>
      handle.find(bridge, wellFormed(column, "the column"), queryText(query)),
    );
    return decodeRows(rows).rows as R[];
  }

  /** The row with this id, or `undefined`. One lookup, or none if the rows are local. */
  async getRow(id: RowId, options?: T.CallOptions): Promise<R | undefined> {
    const call = this.#session.check({ call: "getRow", takes: CALL }, options);
    const rows = await this.#session.read(call, (handle, bridge) =>
      handle.getRow(bridge, idText(id)),
    );
    return decodeRows(rows).rows[0] as R | undefined;
  }

  /** A page of the rows that match a text or a query. One lookup, or none if the rows are local. */
  async search(
    query: string | SearchQuery<R> = {},
    options?: T.CallOptions,
  ): Promise<SearchPage<R>> {
    const call = this.#session.check({ call: "search", takes: CALL }, options);
    const checked = checkQuery(query as string | SearchQuery);
    const page = await this.#session.read(call, (handle, bridge) => handle.search(bridge, checked));
    return decodePage(page) as SearchPage<R>;
  }

  /** The numbers of the buckets that `get` reads for a key: what the host sees of the lookup. */
  bucketsFor(key: T.Key): number[];
  /** The numbers of the buckets that `find` reads for a search. */
  bucketsFor(column: Column<R>, query: T.Query): number[];
  bucketsFor(keyOrColumn: T.Key | Column<R>, query?: T.Query): number[] {
    const { handle } = this.#session;
    if (query === undefined) return [...handle.bucketsForKey(encodeKey(keyOrColumn as T.Key))];
    return [...handle.bucketsForSearch(wellFormed(keyOrColumn, "the column"), queryText(query))];
  }

  /**
   * Downloads the whole database. A multimap gives `[key, value]` pairs, key by key; a table gives
   * each row once, in the order they were added. `ordered: false` takes less memory.
   */
  async *entries<Item extends T.Entry | R = string extends keyof R ? T.Entry | R : R>(
    options: T.EntriesOptions = {},
  ): AsyncGenerator<Item, void, undefined> {
    const call = this.#session.check({ call: "entries", takes: ["ordered", ...CALL] }, options);
    const { ordered = true } = pick(options, { ordered: "true or false" });
    const batches = ordered ? inOrder(this.#session, call) : asTheyArrive(this.#session, call);
    for await (const batch of batches) {
      throwIfAborted(call.signal);
      yield* batch as Item[];
    }
  }

  /** The database's size and shape, as of the last root that this handle has seen. */
  stats(): T.Stats {
    return this.#session.handle.stats() as T.Stats;
  }

  /** Catches up with other writers. On `ROLLBACK` the handle keeps the newer state that it had. */
  async refresh(options?: T.CallOptions): Promise<void> {
    return this.#session.refresh(this.#session.check({ call: "refresh", takes: CALL }, options));
  }

  /**
   * Keeps the handle up to date, and calls `listener` once it shows a new commit, whoever made it, or
   * another number of unsent writes. Returns a function that stops that, as `close` does.
   */
  watch(listener: (event: WatchEvent) => void, options: WatchOptions = {}): () => void {
    const session = this.#session;
    return session.watching.add(listener, checkWatch(listener, options, session.warnOnce));
  }

  /**
   * Fetches the whole database, sealed, to this device. Lookups then send nothing until the next
   * rebuild. A call that was cut short goes on where it stopped.
   */
  async download(options?: T.CallOptions): Promise<void> {
    const call = this.#session.check({ call: "download", takes: CALL }, options);
    return this.#session.read(call, (handle, bridge) => handle.download(bridge));
  }

  /** Downloads and checks every object in use. Throws `CORRUPT` if any is missing or altered. */
  async verify(options?: T.CallOptions): Promise<T.VerifyResult> {
    return this.#session.verify(this.#session.check({ call: "verify", takes: CALL }, options));
  }

  /**
   * Lets this browser open the database with `{ remembered: true }`, for `seconds` or until
   * `forgetSecret`. The secret itself is not kept.
   */
  async remember(options: RememberOptions = {}): Promise<void> {
    // As strict as a call that deletes: with a misspelt expiry, it would be kept for ever.
    this.#session.check({ call: "remember", takes: ["seconds"], deletes: true }, options as object);
    return this.#session.remember(options);
  }

  /** Waits for calls and maintenance under way, then wipes the keys. Later calls throw `BAD_INPUT`. */
  close(): Promise<void> {
    return this.#session.close();
  }
}
