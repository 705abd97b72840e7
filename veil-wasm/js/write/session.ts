import type { Behaviour } from "../arguments/write-options.js";
import type { Warn } from "../base/option-names.js";
import type { Handle } from "../generated/full/veil_wasm.js";
import { Session } from "../read/session.js";
import type { CallOptions, VerifyResult, WriteResult } from "../types/database.js";
import type { HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { readOnly, WritingBridge } from "../wasm/writing-bridge.js";
import { Maintenance } from "./maintenance.js";
import { Offline } from "./offline/offline.js";
import { WriteQueue } from "./queue.js";

/** The life of a handle that also writes: its queue of writes, its maintenance, its offline mode. */
export class WritingSession extends Session<Handle> {
  readonly offline: Offline | undefined;
  readonly warn: Warn;
  /** For all but lookups and exports, which may use the offline copy. */
  readonly #direct: HandleContext;
  readonly #maintenance: Maintenance;
  readonly #writes: WriteQueue;
  /** Settles when the writes made so far have read their input, and so are in the queue. */
  #encoded: Promise<unknown> | undefined;

  constructor(context: HandleContext, handle: Handle, { maintenance, offline }: Behaviour) {
    super(fullWasm, context, handle);
    const maintain = () => this.#maintenance.startIfDue();
    this.warn = context.warn;
    this.offline = offline ? new Offline(context, handle, offline === true, maintain) : undefined;
    this.#direct = this.offline?.direct ?? context;
    this.#maintenance = new Maintenance(this.#direct, handle, maintenance, () =>
      this.offline?.updateCopy({}),
    );
    this.#writes = new WriteQueue(
      (changes, call) => this.#commit(handle, changes, call),
      offline ? async () => undefined : maintain,
    );
  }

  /** Resolves to whether the host has the write. */
  async #commit(handle: Handle, changes: Uint8Array, call: CallOptions): Promise<boolean> {
    if (this.offline) return this.offline.write(changes, call);
    await fullWasm.change(() => handle.write(new WritingBridge(this.#direct, call), changes));
    return true;
  }

  override refresh(call: CallOptions): Promise<void> {
    return this.run(async (handle) => {
      await fullWasm.read(() => handle.refresh(new WritingBridge(this.#direct, call)));
      await this.offline?.reread();
      await this.offline?.updateCopy(call);
    });
  }

  override verify(call: CallOptions): Promise<VerifyResult> {
    return this.#afterWrites(call, (handle, bridge) => fullWasm.read(() => handle.verify(bridge)));
  }

  /** A call that changes the database as a whole. */
  manage<T>(
    call: CallOptions,
    start: (handle: Handle, bridge: WritingBridge) => Promise<T>,
  ): Promise<T> {
    return this.#afterWrites(call, (handle, bridge) =>
      fullWasm.change(() => start(handle, bridge)),
    );
  }

  #afterWrites<T>(
    call: CallOptions,
    work: (handle: Handle, bridge: WritingBridge) => Promise<T>,
  ): Promise<T> {
    return this.run(async (handle) => {
      await this.#idle();
      const outcome = await work(handle, new WritingBridge(this.#direct, call));
      await this.offline?.updateCopy(call);
      return outcome;
    });
  }

  /** `encode` may take its time; a write keeps its place in line only if it does not. */
  write(call: CallOptions, encode: () => Uint8Array | Promise<Uint8Array>): Promise<WriteResult> {
    return this.run(async (handle) => {
      if (!this.#direct.store.put) throw readOnly();
      let changes = encode();
      if (changes instanceof Promise) {
        this.#encoded = Promise.allSettled([this.#encoded, changes]).then(() => undefined);
        changes = await changes;
      }
      handle.check(changes);
      if (changes.length === 0) return { onHost: true };
      return { onHost: await this.#writes.push(changes, call) };
    });
  }

  sync(call: CallOptions): Promise<void> {
    return this.run(async () => {
      await this.#encoded;
      await this.#idle();
      await this.offline?.sync(call);
    });
  }

  /** It takes its turn among the writes, so that it spares those made after it. */
  discardUnsent(): Promise<void> {
    return this.run(() => this.#writes.inTurn(async () => this.offline?.discard()));
  }

  async #idle(): Promise<void> {
    await this.#writes.idle();
    await this.#maintenance.idle();
  }

  protected override async finishBackgroundWork(): Promise<void> {
    await this.#idle();
    await this.offline?.close();
    // Sending what waited may have started it again.
    await this.#maintenance.idle();
  }
}
