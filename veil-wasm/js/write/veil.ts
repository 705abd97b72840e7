import {
  CALL,
  checkNames,
  FILE,
  FORMAT,
  HANDLE,
  SECRET,
  SHAPE,
  TABLE,
} from "../arguments/names.js";
import { checkCall, checkOnWarning, checkStore, pick } from "../arguments/options.js";
import { checkSecret, type CheckedSecret } from "../arguments/secrets.js";
import { checkReindexing } from "../arguments/table-options.js";
import {
  checkBatchNames,
  checkBehaviour,
  checkShape,
  checkShapeNames,
} from "../arguments/write-options.js";
import { wellFormed } from "../base/bytes.js";
import { encodeChanges, type Addition } from "../encoding/changes.js";
import { Handle } from "../generated/full/veil_wasm.js";
import { checkKeeping, forgetDatabase, startKeeping } from "../read/keeping.js";
import { openHandle } from "../read/opening.js";
import { VeilReader } from "../read/veil-reader.js";
import type { Column, Fields, Given, RowShape } from "../types/columns.js";
import type * as T from "../types/database.js";
import type {
  Member,
  PasskeyOnlyOption,
  Remembered,
  RemoveMemberOptions,
} from "../types/members.js";
import type { ReindexOptions, RowEdit, RowId, ValuesEdit } from "../types/rows.js";
import type { Store } from "../types/store.js";
import { HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { create, plan, replaceRows } from "./building.js";
import { requireStorage } from "./offline.js";
import { addition, expectedBy, preview } from "./rows.js";
import { WritingSession } from "./session.js";
import { updateRow, updateValues } from "./updates.js";

const OPEN = [...SECRET, ...HANDLE, ...CALL, "remembered", "acceptRollback"];
const CREATE = [...SECRET, ...SHAPE, ...FORMAT, ...HANDLE, ...CALL, "overwrite", "passkeyOnly"];
const SET_AT_CREATION = ["formatVersion", "id", "search", "sort", "placeRows"];

/** An open database: a multimap of keys and values, or a table of rows. Calls on it may overlap. */
export class Veil<R = T.Row> extends VeilReader<R> {
  readonly #session: WritingSession;

  private constructor(session: WritingSession) {
    super(session);
    this.#session = session;
  }

  /** Encrypts `entries` and uploads them as a new multimap. Throws `EXISTS` over a database, unless `overwrite`. */
  static async create(
    store: Store,
    entries: T.Source<T.Entry>,
    options: T.CreateOptions,
  ): Promise<Veil> {
    const deletes = options?.overwrite === true;
    const names = { call: "create", takes: CREATE, misleading: TABLE, deletes };
    checkShapeNames(names, options, checkOnWarning(options));
    return Veil.#start(store, options, (context) => create(context, entries, "multimap", options));
  }

  /** Encrypts rows or a file and uploads them as a new table, for `search` or, with `index`, for `find`. */
  static createTable(
    store: Store,
    source: T.TableSource,
    options: T.CreateOptions & T.NewTableOptions,
  ): Promise<Veil>;
  /** With a row type, given or taken from rows that are an interface, columns and results are checked. */
  static createTable<R extends RowShape<R>>(
    store: Store,
    source: T.TableSource<R>,
    options: T.CreateOptions & T.NewTableOptions<Given<R>>,
  ): Promise<Veil<R>>;
  /** The first again, since `ReturnType` and `Parameters` see only the last. */
  static createTable(
    store: Store,
    source: T.TableSource,
    options: T.CreateOptions & T.NewTableOptions,
  ): Promise<Veil>;
  static async createTable(
    store: Store,
    source: T.TableSource,
    options: T.CreateOptions & T.NewTableOptions,
  ): Promise<Veil> {
    const deletes = options?.overwrite === true;
    const names = { call: "createTable", takes: [...TABLE, ...FILE, ...CREATE], deletes };
    checkShapeNames(names, options, checkOnWarning(options));
    return Veil.#start(store, options, (context) => create(context, source, "table", options));
  }

  /** Opens the database in `store`. The handle sees it as it is now, until `refresh` or a write. */
  static open<R extends RowShape<R> = T.Row>(
    store: Store,
    options: T.OpenOptions | Remembered<T.OpenOptions>,
  ): Promise<Veil<R>>;
  /** The same, with no row type. */
  static open(store: Store, options: T.OpenOptions | Remembered<T.OpenOptions>): Promise<Veil>;
  static async open(
    store: Store,
    options: T.OpenOptions | Remembered<T.OpenOptions>,
  ): Promise<Veil> {
    checkNames({ call: "open", takes: OPEN }, options, checkOnWarning(options));
    return Veil.#start(store, options, (context) =>
      openHandle(fullWasm, Handle.open, context, options, Boolean(options?.offline)),
    );
  }

  static async #start(
    store: Store,
    options: T.HandleOptions & T.CallOptions,
    connect: (context: HandleContext) => Promise<Handle>,
  ): Promise<Veil> {
    const behaviour = checkBehaviour(options);
    const context = new HandleContext(checkStore(store), checkOnWarning(options));
    const keeping = checkKeeping(options, context.warn);
    if (behaviour.offline) await requireStorage(context);
    const handle = await connect(context);
    await startKeeping(fullWasm, context, handle, keeping, behaviour.offline === true);
    const session = new WritingSession(context, handle, behaviour);
    await session.offline?.start({ signal: options.signal });
    return new Veil(session);
  }

  /** Erases what this device keeps of the database in `store`, but for unsent writes. It needs no secret. */
  static forget(store: Store, options?: T.CallOptions): Promise<void> {
    return forgetDatabase(fullWasm, Handle.forget, store, options);
  }

  /** Whether setting this secret would give a warning that it is easy to guess. */
  static async isWeak(secret: T.Secret): Promise<boolean> {
    const checked = checkSecret(secret);
    await fullWasm.ready();
    return fullWasm.read(async () => Handle.isWeak(checked));
  }

  /** What a multimap, or with its options a table, of this input would cost. Nothing is encrypted or sent. */
  static plan<R extends RowShape<R>>(
    input: T.TableSource<R>,
    options: T.PlanOptions<Given<R>>,
  ): Promise<T.Plan>;
  /** The same, with no row type. */
  static plan(input: T.Source<T.Entry> | T.TableSource, options?: T.PlanOptions): Promise<T.Plan>;
  static async plan(
    input: T.Source<T.Entry> | T.TableSource,
    options: T.PlanOptions = {},
  ): Promise<T.Plan> {
    const warn = checkOnWarning(options);
    const takes = [...TABLE, ...FILE, ...SHAPE, ...FORMAT, ...CALL, "onWarning"];
    checkShapeNames({ call: "plan", takes }, options, warn);
    return plan(input, options, warn);
  }

  /** The columns and first `rows` (20 by default) of a file, as `createTable` would read them. */
  static async preview(
    source: T.TableSource<object>,
    options: T.FileOptions &
      T.CallOptions &
      Pick<T.HandleOptions, "onWarning"> & { rows?: number | undefined } = {},
  ): Promise<T.Preview> {
    const takes = ["rows", ...FILE, ...CALL, "onWarning"];
    const warn = checkOnWarning(options);
    checkNames({ call: "preview", takes }, options, warn);
    // The build that follows tells of its guesses, so the console need not hear of them twice.
    return preview(source as T.TableSource, options, options?.onWarning ? warn : () => undefined);
  }

  /** Appends a value to a key. */
  async add(key: T.Key, value: T.Value, options?: T.CallOptions): Promise<T.WriteResult> {
    const call = this.#session.check({ call: "add", takes: CALL }, options);
    return this.#write([{ op: "add", key, value }], call);
  }

  /** Replaces all of a key's values with `values`, so that `get` returns just that array. */
  async set(
    key: T.Key,
    values: readonly T.Value[],
    options?: T.CallOptions,
  ): Promise<T.WriteResult> {
    const call = this.#session.check({ call: "set", takes: CALL, deletes: true }, options);
    return this.#write([{ op: "set", key, values }], call);
  }

  /** Removes a key, or with `value` every record of it that equals that value. */
  async remove(
    key: T.Key,
    ...rest: [] | [value: T.Value, options?: T.CallOptions]
  ): Promise<T.WriteResult> {
    if (rest.length === 0) return this.#write([{ op: "remove", key }], {});
    const [value, options] = rest;
    const call = this.#session.check({ call: "remove", takes: CALL, deletes: true }, options);
    return this.#write([{ op: "remove", key, value }], call);
  }

  /**
   * Replaces a key's values with what `edit` makes of them, unless someone else changes them first,
   * in which case `edit` is called again. Resolves to the values that the key then has.
   */
  async update(key: T.Key, edit: ValuesEdit, options?: T.CallOptions): Promise<T.Value[]> {
    const call = this.#session.check({ call: "update", takes: CALL, deletes: true }, options);
    return updateValues(this.#session, key, edit, call);
  }

  /** Applies all of `changes`, in order, or none. */
  async batch(changes: readonly T.Change<R>[], options?: T.CallOptions): Promise<T.WriteResult> {
    checkBatchNames(changes as T.Change[], options, this.#session.warnOnce);
    return this.#write(changes as T.Change[], checkCall(options));
  }

  /**
   * Appends rows or a file to a table, all or none. A column that the table lacks is added to it.
   * In a table with an `id` it does what `upsertRows` does, so that ids stay unique.
   */
  async insertRows(
    source: T.TableSource<R>,
    options: T.FileOptions & T.CallOptions = {},
  ): Promise<T.WriteResult> {
    return this.#addRows("insertRows", source, options);
  }

  /** Adds rows or a file, all or none. Each takes the place of any row with its id. It makes no lookup. */
  async upsertRows(
    source: T.TableSource<R>,
    options: T.FileOptions & T.CallOptions = {},
  ): Promise<T.WriteResult> {
    return this.#addRows("upsertRows", source, options);
  }

  #addRows(
    op: Addition,
    source: T.TableSource<R>,
    options: T.FileOptions & T.CallOptions,
  ): Promise<T.WriteResult> {
    const names = { call: op, takes: [...FILE, ...CALL], deletes: op === "upsertRows" };
    const call = this.#session.check({ ...names, misleading: ["id"] }, options);
    const isArrayOfRows = Array.isArray(source) && !ArrayBuffer.isView(source[0]);
    if (isArrayOfRows) return this.#write([{ op, rows: source as T.Row[] }], call);
    const expected = expectedBy(this.stats());
    return this.#session.write(call, () =>
      addition(op, source as T.TableSource, options, expected, this.#session.warn),
    );
  }

  /**
   * Changes some fields of a row, unless someone else changes the row first, in which case it starts
   * over. Resolves to the row as it then is, or to `undefined` if there is none.
   */
  async updateRow(id: RowId, edit: RowEdit<R>, options?: T.CallOptions): Promise<R | undefined> {
    const call = this.#session.check({ call: "updateRow", takes: CALL, deletes: true }, options);
    const named = { id, idColumn: this.stats().id };
    return (await updateRow(this.#session, named, edit as RowEdit, call)) as R | undefined;
  }

  /** Deletes the row with this id, if there is one. It makes no lookup. */
  async deleteRow(id: RowId, options?: T.CallOptions): Promise<T.WriteResult> {
    const call = this.#session.check({ call: "deleteRow", takes: CALL, deletes: true }, options);
    return this.#write([{ op: "deleteRow", id }], call);
  }

  /** Deletes the rows that `find` would return and that also have every field of `where`. It makes no lookup. */
  async deleteRows(
    column: Column<R>,
    query: T.Query,
    options?: T.CallOptions & { where?: Fields<R> | undefined },
  ): Promise<T.WriteResult> {
    const names = {
      call: "deleteRows",
      takes: ["where", ...CALL],
      misplaced: ["id"],
      deletes: true,
    };
    const call = this.#session.check(names, options);
    const change = { op: "deleteRows", column, value: query, where: options?.where };
    return this.#write([change as T.Change], call);
  }

  #write(changes: readonly T.Change[], call: T.CallOptions): Promise<T.WriteResult> {
    return this.#session.write(call, () => encodeChanges(changes));
  }

  /** Gives a table new rows in place of all that it has. Its indexes, secrets and address stay. */
  async replaceRows(
    source: T.TableSource<R>,
    options: T.FileOptions & T.CallOptions = {},
  ): Promise<void> {
    const names = { call: "replaceRows", takes: [...FILE, ...CALL], deletes: true };
    const call = this.#session.check({ ...names, misleading: TABLE }, options);
    return this.#session.replace(call, (handle, bridge) =>
      replaceRows(handle, bridge, source as T.TableSource, options, this.#session.warn),
    );
  }

  /** Rebuilds a table with other indexes. Options left out stay, and so do writes made meanwhile. */
  async reindex(options: ReindexOptions<R> & T.CallOptions): Promise<void> {
    const names = { call: "reindex", takes: [...TABLE, ...CALL], deletes: true };
    const call = this.#session.check({ ...names, misleading: [...SHAPE, ...FORMAT] }, options);
    const reindexing = checkReindexing(options as ReindexOptions);
    return this.#session.manage(call, (handle, bridge) => handle.reindex(bridge, reindexing));
  }

  /** Moves the pending changes into their buckets. The host sees which buckets those are. */
  async flush(options?: T.CallOptions): Promise<void> {
    const call = this.#session.check({ call: "flush", takes: CALL }, options);
    return this.#session.manage(call, (handle, bridge) => handle.flush(bridge));
  }

  /** Plans and places everything afresh, so that earlier lookups say nothing of later ones. Settings left out stay. */
  async rebuild(
    options: T.ShapeOptions & Pick<T.FormatOptions, "compress"> & T.CallOptions = {},
  ): Promise<void> {
    const names = {
      call: "rebuild",
      takes: [...SHAPE, "compress", ...CALL],
      misleading: SET_AT_CREATION,
    };
    checkShapeNames(names, options, this.#session.warnOnce);
    const shape = checkShape(options);
    const { compress } = pick(options, { compress: "true or false" });
    return this.#session.manage(checkCall(options), (handle, bridge) =>
      handle.rebuild(bridge, shape, compress),
    );
  }

  /** Moves a database of format 1 to format 2, in one rebuild. Release 1.0.0 can then no longer read it. */
  async upgrade(options: Pick<T.FormatOptions, "compress"> & T.CallOptions = {}): Promise<void> {
    const names = { call: "upgrade", takes: ["compress", ...CALL], misleading: SET_AT_CREATION };
    const call = this.#session.check(names, options);
    const { compress } = pick(options, { compress: "true or false" });
    return this.#session.manage(call, (handle, bridge) => handle.upgrade(bridge, compress));
  }

  /** Deletes layers that have not been needed for `graceSeconds`, by default one day. */
  async gc(
    options: T.CallOptions & { graceSeconds?: number | undefined } = {},
  ): Promise<T.GcResult> {
    const names = { call: "gc", takes: ["graceSeconds", ...CALL], deletes: true };
    const call = this.#session.check(names, options);
    const { graceSeconds } = pick(options, { graceSeconds: "a whole number" });
    return this.#session.manage(call, (handle, bridge) => handle.gc(bridge, graceSeconds));
  }

  /** Deletes this database from the host and from this device, for good, and closes the handle. Other files stay. */
  async destroy(options?: T.CallOptions): Promise<void> {
    const call = this.#session.check({ call: "destroy", takes: CALL, deletes: true }, options);
    await this.#session.destroy(call);
    await this.close();
  }

  /** Who can open the database, oldest first, as of the last root that this handle has seen. */
  async members(): Promise<Member[]> {
    return this.#session.handle.members() as Member[];
  }

  /** The name in `members` of the secret that opened this handle; `undefined` once it has been removed. */
  async ownName(): Promise<string | undefined> {
    return this.#session.handle.ownName();
  }

  /** Lets a passphrase, key or passkey open the database, under a name. A secret that is there without a name gets it. */
  async addMember(name: string, secret: T.Secret, options?: T.CallOptions): Promise<void> {
    const call = this.#session.check({ call: "addMember", takes: CALL }, options);
    wellFormed(name, "the name of a member");
    const checked = this.#checkSecret(secret, false);
    return this.#session.manage(call, (handle, bridge) => handle.addSecret(bridge, name, checked));
  }

  /** Encrypts everything again under a new master key, for all the other members. Their secrets are not needed. */
  async removeMember(name: string, options: RemoveMemberOptions = {}): Promise<void> {
    const takes = ["dropOthers", "passkeyOnly", ...CALL];
    const call = this.#session.check({ call: "removeMember", takes, deletes: true }, options);
    wellFormed(name, "the name of a member");
    const { dropOthers = false, passkeyOnly = false } = pick(options, {
      dropOthers: "true or false",
      passkeyOnly: "true or false",
    });
    return this.#session.manage(call, (handle, bridge) =>
      handle.removeMember(bridge, name, dropOthers, passkeyOnly),
    );
  }

  /** Lets another passphrase or key open the database. */
  async addSecret(secret: T.Secret, options?: T.CallOptions): Promise<void> {
    const call = this.#session.check({ call: "addSecret", takes: CALL }, options);
    const checked = this.#checkSecret(secret, false);
    return this.#session.manage(call, (handle, bridge) =>
      handle.addSecret(bridge, undefined, checked),
    );
  }

  /** Stops a secret, never the last, from opening the database. Its holder may have kept the master key: `rekey` next. */
  async removeSecret(
    secret: T.Secret,
    options: PasskeyOnlyOption & T.CallOptions = {},
  ): Promise<void> {
    const names = { call: "removeSecret", takes: ["passkeyOnly", ...CALL], deletes: true };
    const call = this.#session.check(names, options);
    const { passkeyOnly = false } = pick(options, { passkeyOnly: "true or false" });
    const checked = this.#checkSecret(secret, true);
    return this.#session.manage(call, (handle, bridge) =>
      handle.removeSecret(bridge, checked, passkeyOnly),
    );
  }

  /**
   * Encrypts everything again under a new master key. It keeps the secrets that this handle was opened
   * with or has added, unless it has removed them, `secrets`, and the named members. If the database has
   * others, it throws `BAD_INPUT`. With `dropOthers` it locks those out, and the named members too.
   */
  async rekey(
    options: T.CallOptions &
      PasskeyOnlyOption & {
        secrets?: readonly T.Secret[] | undefined;
        dropOthers?: boolean | undefined;
      } = {},
  ): Promise<void> {
    const takes = ["secrets", "dropOthers", "passkeyOnly", ...CALL];
    const names = { call: "rekey", takes, misleading: SECRET, deletes: true };
    const call = this.#session.check(names, options);
    const {
      dropOthers = false,
      passkeyOnly = false,
      secrets = [],
    } = pick(options, {
      passkeyOnly: "true or false",
      dropOthers: "true or false",
      secrets: "an array",
    });
    const checked = Array.from(secrets, (secret) => this.#checkSecret(secret, true));
    return this.#session.manage(call, (handle, bridge) =>
      handle.rekey(bridge, checked, dropOthers, passkeyOnly),
    );
  }

  #checkSecret(secret: T.Secret, deletes: boolean): CheckedSecret {
    const checked = checkSecret(secret);
    checkNames({ call: "a secret", takes: SECRET, deletes }, secret, this.#session.warnOnce);
    return checked;
  }

  /** In offline mode, how many writes wait on this device. Writes that shared a commit count as one. */
  get unsent(): number {
    return this.#session.offline?.unsent ?? 0;
  }

  /** Resolves once the host has every write made so far that did not fail, those that waited offline too. */
  async sync(options?: T.CallOptions): Promise<void> {
    return this.#session.sync(this.#session.check({ call: "sync", takes: CALL }, options));
  }

  /** The writes that wait on this device, oldest first, each with the reason if it cannot be sent. */
  unsentWrites(): Promise<T.UnsentWrite<R>[]> {
    return this.#session.unsentWrites() as Promise<unknown> as Promise<T.UnsentWrite<R>[]>;
  }

  /**
   * Deletes the writes that wait on this device, or with an `id` from `unsentWrites` just that one.
   * One made by a handle that is still open in another tab comes back.
   */
  async discardUnsent(...only: [] | [id: string]): Promise<void> {
    // An id that is undefined by mistake must not take every write with it.
    const id = only.length === 0 ? undefined : wellFormed(only[0], "the id of an unsent write");
    return this.#session.discardUnsent(id);
  }
}
