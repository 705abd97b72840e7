/**
 * Where a database's objects live. Implement it to bring your own storage; `get` alone makes a
 * read-only store. Names are relative, such as `root.veil` or `<32 hex digits>/7.veil`.
 * Throw a `VeilError` to choose the code; anything else is reported as `NETWORK`.
 */
export interface Store {
  /**
   * Names the location, without credentials. The device files its stash and the newest root it has
   * seen under this id; without one, nothing is kept in IndexedDB.
   */
  readonly id?: string;
  /** Skips the check that `put` honours `ifVersion`: the store is known to, or has one writer. */
  readonly skipProbe?: boolean;
  /** Reads an object or a range of it; `undefined` if there is no such object. */
  get(name: string, options: GetOptions): Promise<StoredObject | undefined>;
  /**
   * Writes an object whole or not at all. A write with `ifVersion` whose reply was lost must throw
   * and not be sent again: the database finds out what happened.
   */
  put?(name: string, bytes: Uint8Array, options: PutOptions): Promise<PutResult>;
  /** Every object of the database. Only `gc` needs it. */
  list?(options: StoreCallOptions): Promise<ListedObject[]>;
  /** Deletes objects; one that is already gone is no error. Only `gc` needs it. */
  delete?(names: string[], options: StoreCallOptions): Promise<void>;
}

/** What every call on a store may be given. */
export interface StoreCallOptions {
  /** Cancels the call. */
  signal?: AbortSignal | undefined;
  /** Reports something that works but should be put right, such as a host that ignores `Range`. */
  onWarning?: ((message: string) => void) | undefined;
}

/** How to read an object. */
export interface GetOptions extends StoreCallOptions {
  /** Return these bytes only, or as many of them as the object has. */
  range?: { offset: number; length: number } | undefined;
  /** The whole object is no larger than this. Stop reading past it, and throw `CORRUPT`. */
  maxBytes: number;
  /** The object can change, so a cached copy will not do. Without this, a range may come with no `version`. */
  fresh?: boolean | undefined;
}

/** What a store read. */
export interface StoredObject {
  /** The object, or the range that was asked for. */
  bytes: Uint8Array;
  /** Changes whenever the object does, like an ETag. Writing needs it. */
  version?: string | undefined;
}

/** How to write an object. */
export interface PutOptions extends StoreCallOptions {
  /** Write only if the object has this version, or with `null` only if it does not exist. */
  ifVersion?: string | null | undefined;
}

/** `written` is false when `ifVersion` did not hold. */
export type PutResult = { written: true; version?: string | undefined } | { written: false };

/** One object of a listing. */
export interface ListedObject {
  /** The name that `get` takes. */
  name: string;
  /** Its size. */
  bytes: number;
  /** When it was written, in milliseconds since 1970. */
  modified: number;
}
