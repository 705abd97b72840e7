// The page's stand-in for a handle that lives in the worker.
import { checkOnWarning } from "../arguments/options.js";
import { checkWatch } from "../arguments/watch-options.js";
import { badInput, messageOf, throwIfAborted } from "../base/errors.js";
import { tell } from "../base/listeners.js";
import type { Warn } from "../base/option-names.js";
import type { EntriesOptions, HandleOptions } from "../types/database.js";
import type { WatchEvent, WatchOptions } from "../types/watch.js";
import { prepare, prepareStatic, signalAmong } from "./arguments.js";
import { Connection } from "./connection.js";
import { MIRRORED, type Mirror, type Opener } from "./protocol.js";
import { isSource, pulledBatches } from "./pulling.js";
import { Loans } from "./references.js";

let lastId = 0;

function newId(): number {
  lastId += 1;
  return lastId;
}

const closed = () => badInput("the database has been closed");

/** A method that is not written out here is forwarded as it is. */
export class RemoteHandle {
  readonly #connection: Connection;
  readonly #warn: Warn;
  readonly #id = newId();
  /** The store and the listeners, which the worker needs until the handle is closed. */
  readonly #loans = new Loans();
  readonly #stopWatchers = new Set<() => void>();
  #mirror!: Mirror;
  #closing: Promise<void> | undefined;

  private constructor(connection: Connection, warn: Warn) {
    this.#connection = connection;
    this.#warn = warn;
  }

  static async connect(opener: Opener, args: unknown[]): Promise<RemoteHandle> {
    const warn = checkOnWarning(args.at(-1) as HandleOptions);
    const connection = await Connection.get();
    RemoteHandle.#defineMethods(connection.methods);
    const handle = new RemoteHandle(connection, warn);
    const onMirror = (mirror: Mirror) => {
      handle.#mirror = mirror;
    };
    const terms = { loans: handle.#loans, signal: signalAmong(args) };
    try {
      await connection.ask(
        "connect",
        [handle.#id, onMirror, opener, ...prepareStatic(args)],
        terms,
      );
    } catch (error) {
      handle.#loans.end();
      throw error;
    }
    return handle;
  }

  static #defineMethods(names: string[]): void {
    for (const name of names) {
      if (name in RemoteHandle.prototype) continue;
      const mirrored = MIRRORED.find((other) => other === name);
      function method(this: RemoteHandle, ...args: unknown[]): unknown {
        return mirrored ? this.#recall(mirrored) : this.#forward(name, args);
      }
      const descriptor = { value: method, writable: true, configurable: true };
      Object.defineProperty(RemoteHandle.prototype, name, descriptor);
    }
  }

  #recall(name: (typeof MIRRORED)[number]): unknown {
    if (this.#closing) throw closed();
    const answer = this.#mirror[name];
    if ("error" in answer) throw answer.error;
    // A copy that the caller may change.
    return JSON.parse(JSON.stringify(answer.value));
  }

  async #forward(name: string, args: unknown[]): Promise<unknown> {
    const terms = { signal: signalAmong(args) };
    return this.#connection.ask("call", [this.#id, name, ...args.map(prepare)], terms);
  }

  get unsent(): number {
    return this.#mirror.unsent;
  }

  async getMany(keys: unknown, options?: unknown): Promise<unknown> {
    const list = isSource(keys) && Symbol.iterator in keys ? Array.from(keys) : keys;
    return this.#forward("getMany", [list, options]);
  }

  async *entries(options: EntriesOptions = {}): AsyncGenerator<unknown, void, undefined> {
    const connection = this.#connection;
    const exportId = newId();
    const loans = new Loans();
    try {
      await connection.ask("beginExport", [this.#id, exportId, options], { loans });
      const pull = (stop: boolean) => connection.ask("pullExport", [exportId, stop]);
      for await (const items of pulledBatches(pull)) {
        throwIfAborted(options?.signal);
        yield* items;
      }
    } finally {
      loans.end();
    }
  }

  watch(listener: (event: WatchEvent) => void, options: WatchOptions = {}): () => void {
    const { intervalMs, onError, signal } = checkWatch(listener, options, this.#warn);
    if (this.#closing) throw closed();
    const stopped = new AbortController();
    const loans = new Loans();
    // Taking the listeners back silences the calls to them that are already on their way.
    const stop = () => {
      stopped.abort();
      loans.end();
      signal?.removeEventListener("abort", stop);
      this.#stopWatchers.delete(stop);
    };
    if (signal?.aborted) return stop;
    signal?.addEventListener("abort", stop);
    this.#stopWatchers.add(stop);
    const remote: WatchOptions = {
      intervalMs,
      signal: stopped.signal,
      onError: onError && ((error) => tell(onError, error)),
    };
    this.#connection
      .ask("watch", [this.#id, (event) => tell(listener, event), remote], { loans })
      .catch((error: unknown) => this.#warn(`watch could not start: ${messageOf(error)}`));
    return stop;
  }

  async destroy(options?: unknown): Promise<void> {
    await this.#forward("destroy", [options]);
    await this.close();
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    for (const stop of this.#stopWatchers) stop();
    const unsent = await this.#connection.ask("close", [this.#id]);
    this.#mirror = { ...this.#mirror, unsent };
    this.#loans.end();
  }
}
