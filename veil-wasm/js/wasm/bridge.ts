// What the Wasm calls out to during one call that reads; src/bridge is the other side.
import { isBytes } from "../base/bytes.js";
import { asVeilError, throwIfAborted, tooLong, VeilError } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import type { CallOptions, Progress } from "../types/database.js";
import type { Store, StoreCallOptions, StoredObject } from "../types/store.js";
import { Ciphers, type Cipher } from "./cipher.js";
import { lockAcrossTabs, whenAborted } from "./waiting.js";

/** What all calls on one handle share. */
export class HandleContext {
  readonly ciphers = new Ciphers();
  readonly store: Store;
  readonly warn: Warn;
  /** The handle has written something of which other tabs have not been told. */
  hasNews = false;

  constructor(store: Store, warn: Warn) {
    this.store = store;
    this.warn = warn;
  }
}

/** Tells the call's listener, then throws `ABORTED` if the call has been cancelled. */
export function reportProgress({ signal, onProgress }: CallOptions, progress: Progress): void {
  try {
    onProgress?.(progress);
  } catch (error) {
    throw asVeilError(error, "ABORTED", "onProgress threw");
  }
  throwIfAborted(signal);
}

/** An app's own store may return anything. */
export function malformedAnswer(what: string, inDoubt = false): VeilError {
  const message = `asked to ${what}, the store gave an answer that does not fit the Store interface`;
  return new VeilError("UNSUPPORTED", message, { inDoubt });
}

export function hasValidVersion({ version }: { version?: unknown }): boolean {
  return version === undefined || typeof version === "string";
}

/** Its methods throw only `VeilError`s. */
export class Bridge {
  protected readonly context: HandleContext;
  protected readonly call: CallOptions;

  constructor(context: HandleContext, call: CallOptions = {}) {
    this.context = context;
    this.call = call;
  }

  get location(): string | undefined {
    const { id } = this.context.store;
    return typeof id === "string" ? id : undefined;
  }

  /** Makes a request of the store, which may be an app's own and throw anything. */
  protected async ask<T>(
    what: string,
    request: (options: StoreCallOptions) => Promise<T>,
  ): Promise<T> {
    const { signal } = this.call;
    throwIfAborted(signal);
    try {
      return await request({ signal, onWarning: this.context.warn });
    } catch (error) {
      const failure = asVeilError(error, "NETWORK", `the store could not ${what}`);
      if (!signal?.aborted) throw failure;
      throw new VeilError("ABORTED", "the call was cancelled", { inDoubt: failure.inDoubt });
    }
  }

  /** A `length` of 0 is the whole object. */
  async get(
    name: string,
    offset: number,
    length: number,
    maxBytes: number,
    fresh: boolean,
  ): Promise<StoredObject | undefined> {
    const what = `read ${name}`;
    const range = length > 0 ? { offset, length } : undefined;
    // Spreading the options here would cost a lookup in Node a tenth of its time.
    const object = await this.ask(what, ({ signal, onWarning }) =>
      this.context.store.get(name, { signal, onWarning, range, maxBytes, fresh }),
    );
    if (object === undefined) return undefined;
    if (!isBytes(object?.bytes) || !hasValidVersion(object)) throw malformedAnswer(what);
    if (object.bytes.length > maxBytes) throw tooLong(name);
    return object;
  }

  /** Awaits every one, and throws the error of the first that failed. */
  async together<T>(promises: Promise<T>[]): Promise<T[]> {
    await Promise.allSettled(promises);
    return Promise.all(promises);
  }

  async sleep(milliseconds: number): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    throwIfAborted(this.call.signal);
  }

  /** Throws `ABORTED` when the call is cancelled, and returns at once if it cannot be. */
  async cancellation(): Promise<void> {
    const { signal } = this.call;
    if (signal) await whenAborted(signal);
    throwIfAborted(signal);
  }

  lock(name: string, patienceMs: number): Promise<(() => void) | undefined> {
    return lockAcrossTabs(name, patienceMs);
  }

  /** A `total` of 0 is not known. */
  progress(stage: Progress["stage"], done: number, total: number): void {
    reportProgress(this.call, { stage, done, total: total || undefined });
  }

  warn(message: string): void {
    this.context.warn(message);
  }

  cipher(key: Uint8Array, cellBytes: number): Cipher | undefined {
    return this.context.ciphers.for(key, cellBytes);
  }
}
