import type { HandleContext } from "../../wasm/bridge.js";
import { WritingBridge } from "../../wasm/writing-bridge.js";
import { asVeilError, VeilError } from "../../base/errors.js";
import type { Handle } from "../../generated/full/veil_wasm.js";
import type { Store } from "../../types/store.js";
import type { CallOptions } from "../../types/database.js";
import { fullWasm } from "../../wasm/full.js";
import { COMMIT_BYTES } from "../queue.js";
import { Copy } from "./copy.js";
import { hasIndexedDb, transact } from "./idb.js";
import { encodeUnsent, Outbox, type Unsent } from "./outbox.js";

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30_000;

const isNetwork = (error: unknown): boolean => asVeilError(error, "NETWORK", "").code === "NETWORK";

export async function requireStorage(context: HandleContext): Promise<void> {
  if (typeof context.store.id !== "string" || !hasIndexedDb())
    throw new VeilError("UNSUPPORTED", "offline mode needs IndexedDB, and a store with an id");
  await transact(["unsent"], "read", () => undefined);
}

/** Offline mode: writes wait in the outbox, and lookups fall back on the copy, until the host is back. */
export class Offline {
  /** Writes waiting, as of the last look at the outbox. */
  unsent = 0;
  readonly #context: HandleContext;
  /** Reaches the host itself, never the copy. */
  readonly direct: HandleContext;
  readonly #handle: Handle;
  readonly #outbox: Outbox;
  readonly #copy: Copy | undefined;
  readonly #afterCommit: () => Promise<void>;
  #copied = "";
  #copying: Promise<void> = Promise.resolve();
  #syncing: Promise<unknown> = Promise.resolve();
  #isDown = false;
  #isClosed = false;
  #retryMs = FIRST_RETRY_MS;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    context: HandleContext,
    handle: Handle,
    keepsCopy: boolean,
    afterCommit: () => Promise<void>,
  ) {
    const location = context.store.id as string;
    this.#context = context;
    this.direct = { ...context };
    this.#handle = handle;
    this.#afterCommit = afterCommit;
    this.#outbox = new Outbox(location, handle);
    this.#copy = keepsCopy ? new Copy(location) : undefined;
    if (this.#copy) context.store = this.#fallingBack(context.store, this.#copy);
  }

  /** Shows what an earlier visit left unsent, sends it if it can, and brings the copy up to date. */
  async start(call: CallOptions): Promise<void> {
    const stranded = await this.#outbox.countStranded().catch(() => 0);
    if (stranded > 0)
      this.#context.warn(
        `${stranded} unsent writes are for a database that has been replaced; discardUnsent deletes them`,
      );
    await this.reread();
    globalThis.addEventListener?.("online", this.#retry);
    if (this.#handle.wasOpenedOffline())
      this.#failed(new VeilError("NETWORK", "the host is out of reach"));
    else if (this.unsent > 0) await this.sync(call).catch(() => undefined);
    if (!this.#isDown) await this.updateCopy(call);
  }

  /** Shows what other tabs have added or sent. Without storage, this handle's own writes are still at hand. */
  async reread(): Promise<Unsent[]> {
    const waiting = await this.#outbox.read().catch(() => this.#outbox.own);
    this.#show(waiting);
    return waiting;
  }

  /** Resolves to whether the host has the write. If it throws, the write is not in the outbox. */
  async write(changes: Uint8Array, call: CallOptions): Promise<boolean> {
    try {
      this.#show(await this.#outbox.add(changes, this.#handle.stats().commit));
    } catch (unsaved) {
      await this.#writeUnsaved(
        changes,
        call,
        asVeilError(unsaved, "UNSUPPORTED", "the write could not be kept"),
      );
      return true;
    }
    if (this.#isDown) return false;
    return this.sync(call).then(
      () => true,
      () => false,
    );
  }

  async #writeUnsaved(changes: Uint8Array, call: CallOptions, unsaved: VeilError): Promise<void> {
    try {
      await this.sync(call);
      await fullWasm.change(() =>
        this.#handle.write(new WritingBridge(this.direct, call), changes),
      );
    } catch (error) {
      if (!isNetwork(error)) throw error;
      throw new VeilError(
        unsaved.code,
        `${unsaved.message}, and the host is out of reach: ${(error as Error).message}`,
      );
    }
    await this.#afterCommit();
  }

  /** Catches up with the host, and sends every write that waits. */
  sync(call: CallOptions): Promise<void> {
    const syncing = this.#syncing.then(() => this.#send(call));
    this.#syncing = syncing.catch((error: unknown) => this.#failed(error));
    return syncing;
  }

  async #send(call: CallOptions): Promise<void> {
    await fullWasm.change(() => this.#handle.refresh(new WritingBridge(this.direct, call)));
    for (let waiting = await this.reread(); waiting.length > 0;) {
      let bytes = 0;
      const writes = waiting.filter(
        (write, index) => (bytes += write.sealed.length) <= COMMIT_BYTES || index === 0,
      );
      await this.#outbox.markSent(writes, this.#handle.stats().commit).catch(() => undefined);
      await fullWasm.change(() =>
        this.#handle.send(new WritingBridge(this.direct, call), encodeUnsent(writes)),
      );
      // One that stays in the outbox is recognised by its receipt.
      await this.#outbox.remove(writes).catch(() => undefined);
      waiting = waiting.slice(writes.length);
      await this.#afterCommit();
    }
    this.#isDown = false;
    this.#retryMs = FIRST_RETRY_MS;
    // A write made meanwhile found the host down, and did not try.
    if ((await this.reread()).length > 0) this.#retryLater();
    void this.updateCopy({});
  }

  /** It must not overlap `write`, which takes an empty outbox to mean that the host has the write. */
  async discard(): Promise<void> {
    await this.#syncing;
    await this.#outbox.clear();
    this.#show([]);
  }

  /** Never rejects: without a copy, only lookups while the host is away fail. */
  updateCopy(call: CallOptions): Promise<void> {
    const update = async () => {
      const objects =
        this.#copy && !this.#isClosed ? JSON.stringify(this.#handle.cellObjects()) : this.#copied;
      if (objects === this.#copied) return;
      const bridge = new WritingBridge(this.direct, call);
      const download = async (name: string, bytes: number) =>
        (await bridge.get(name, 0, 0, bytes, false))?.bytes;
      await this.#copy?.update(JSON.parse(objects) as [string, number][], download);
      this.#copied = objects;
    };
    this.#copying = this.#copying.then(update).catch((error: unknown) => {
      this.#context.warn(`the offline copy is incomplete: ${(error as Error).message}`);
    });
    return this.#copying;
  }

  async close(): Promise<void> {
    globalThis.removeEventListener?.("online", this.#retry);
    await this.#copying;
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await this.#syncing;
  }

  #show(waiting: Unsent[]): void {
    this.unsent = waiting.length;
    try {
      this.#handle.showUnsent(encodeUnsent(waiting));
    } catch (error) {
      this.#context.warn(`lookups do not show the unsent writes: ${(error as Error).message}`);
    }
  }

  #failed(error: unknown): void {
    const { code, message } = asVeilError(error, "NETWORK", "sending failed");
    if (code === "NETWORK") this.#isDown = true;
    else if (code !== "ABORTED" && this.#retryMs < LAST_RETRY_MS)
      this.#context.warn(`writes stay unsent: ${message}`);
    this.#retryLater();
  }

  #retryLater(): void {
    clearTimeout(this.#timer);
    if (!this.#isClosed) this.#timer = setTimeout(this.#retry, this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
  }

  readonly #retry = (): void => {
    if (!this.#isClosed) this.sync({}).catch(() => undefined);
  };

  #fallingBack(store: Store, copy: Copy): Store {
    return {
      skipProbe: store.skipProbe === true,
      get: async (name, options) => {
        const kept = () => (options.fresh ? undefined : copy.get(name, options));
        try {
          return (this.#isDown && (await kept())) || (await store.get(name, options));
        } catch (error) {
          if (options.signal?.aborted || !isNetwork(error)) throw error;
          if (!this.#isDown) this.#failed(error);
          return (await kept()) ?? Promise.reject(error);
        }
      },
    };
  }
}
