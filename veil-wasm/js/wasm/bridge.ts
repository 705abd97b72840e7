// What the Wasm calls out to during one call; src/bridge.rs is the other side.
import { isBytes } from "../base/bytes.js";
import { Ciphers, type Cipher } from "./cipher.js";
import { Device } from "../device/device.js";
import { asVeilError, badInput, throwIfAborted, tooLong, VeilError } from "../base/errors.js";
import { pick } from "../arguments/options.js";
import type {
  ListedObject,
  PutResult,
  Store,
  StoreCallOptions,
  StoredObject,
} from "../types/store.js";
import type { CallOptions, Progress } from "../types/database.js";

const TIDYING_MS = 3000;

/** What all calls on one handle share. */
export class Site {
  readonly device: Device | undefined;
  readonly ciphers = new Ciphers();
  store: Store;
  readonly warn: (message: string) => void;

  constructor(store: Store, warn: (message: string) => void) {
    this.store = store;
    this.warn = warn;
    this.device = Device.for(store, warn);
  }
}

/** Throws `ABORTED` if the call has been cancelled, and otherwise tells its listener. */
export function report({ signal, onProgress }: CallOptions, progress: Progress): void {
  try {
    onProgress?.(progress);
  } catch (error) {
    throw asVeilError(error, "ABORTED", "onProgress threw");
  }
  throwIfAborted(signal);
}

export function checkCall(call: CallOptions | undefined): CallOptions {
  if (call === undefined) return {};
  const { signal } = Object(call) as CallOptions;
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw badInput("signal must be an AbortSignal");
  }
  throwIfAborted(signal);
  return { signal, ...pick(call, { onProgress: "a function" }) };
}

export const readOnly = (): VeilError =>
  new VeilError("READ_ONLY", "this store is read-only; to write, open the database with s3Store");

export class Bridge {
  readonly #site: Site;
  readonly #call: CallOptions;
  readonly #options: StoreCallOptions;

  constructor(site: Site, call: CallOptions = {}) {
    this.#site = site;
    this.#call = call;
    this.#options = { signal: call.signal, onWarning: site.warn };
  }

  get skipProbe(): boolean {
    return this.#site.store.skipProbe === true;
  }

  get device(): Device | undefined {
    return this.#site.device;
  }

  /** An app's own store may throw anything, or return it. */
  async #ask<T>(
    what: string,
    request: (store: Store) => Promise<T> | undefined,
    isValid: (answer: T) => boolean,
  ): Promise<T> {
    throwIfAborted(this.#call.signal);
    try {
      const answer = await (request(this.#site.store) ?? Promise.reject(readOnly()));
      if (isValid(answer)) return answer;
    } catch (error) {
      throwIfAborted(this.#call.signal);
      throw asVeilError(error, "NETWORK", `the store could not ${what}`);
    }
    throw new VeilError(
      "UNSUPPORTED",
      `asked to ${what}, the store gave an answer that does not fit the Store interface`,
    );
  }

  /** A `length` of 0 is the whole object. */
  async get(
    name: string,
    offset: number,
    length: number,
    maxBytes: number,
    fresh: boolean,
  ): Promise<StoredObject | undefined> {
    const options = {
      ...this.#options,
      range: length ? { offset, length } : undefined,
      maxBytes,
      fresh,
    };
    const isValid = (object: StoredObject | undefined) =>
      object === undefined || (isBytes(object?.bytes) && hasVersion(object));
    const object = await this.#ask(
      `read ${name}`,
      async (store) => store.get(name, options),
      isValid,
    );
    if (object && object.bytes.length > maxBytes) throw tooLong(name);
    return object;
  }

  /** Awaits every one, and throws the error of the first that failed. */
  async together<T>(promises: Promise<T>[]): Promise<T[]> {
    await Promise.allSettled(promises);
    return Promise.all(promises);
  }

  put(name: string, view: Uint8Array, ifVersion: string | null | undefined): Promise<PutResult> {
    const isValid = (result: PutResult) =>
      result?.written === true
        ? hasVersion(result)
        : result?.written === false && ifVersion !== undefined;
    return this.#ask(
      `write ${name}`,
      (store) =>
        store.put &&
        Promise.resolve(store.put(name, view.slice(), { ...this.#options, ifVersion })),
      isValid,
    );
  }

  list(): Promise<ListedObject[]> {
    const isListed = (object: ListedObject) =>
      typeof object?.name === "string" && object.bytes >= 0 && object.modified >= 0;
    const isValid = (objects: ListedObject[]) => Array.isArray(objects) && objects.every(isListed);
    return this.#ask("list", (store) => store.list?.(this.#options), isValid);
  }

  /** Goes on briefly after a cancellation, since that is when a build tidies up. */
  delete(lines: string): Promise<void> {
    const uncancelled = this.#call.signal?.aborted
      ? new Bridge(this.#site, { signal: AbortSignal.timeout(TIDYING_MS) })
      : this;
    return uncancelled.#ask(
      "delete",
      (store) =>
        store.delete && Promise.resolve(store.delete(lines.split("\n"), uncancelled.#options)),
      () => true,
    );
  }

  async sleep(milliseconds: number): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    throwIfAborted(this.#call.signal);
  }

  progress(stage: Progress["stage"], done: number, total: number): void {
    report(this.#call, { stage, done, total: total || undefined });
  }

  cipher(key: Uint8Array, cellBytes: number): Cipher | undefined {
    return this.#site.ciphers.for(key, cellBytes);
  }
}

function hasVersion({ version }: { version?: unknown }): boolean {
  return version === undefined || typeof version === "string";
}
