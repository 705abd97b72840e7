import type { Behaviour } from "../arguments/write-options.js";
import { forgetSecret } from "../device/remembered.js";
import { Turns } from "../base/requests.js";
import type { Handle } from "../generated/full/veil_wasm.js";
import { Session } from "../read/session.js";
import type { CallOptions, UnsentWrite, VerifyResult, WriteResult } from "../types/database.js";
import type { WatchEvent } from "../types/watch.js";
import type { HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { readOnly, WritingBridge } from "../wasm/writing-bridge.js";
import { Maintenance } from "./maintenance.js";
import { OfflineMode } from "./offline.js";
import { WriteQueue } from "./queue.js";
import { UpdateLines } from "./updates.js";

type Start<T> = (handle: Handle, bridge: WritingBridge) => Promise<T>;

/** The life of a handle that also writes: its queue of writes, its maintenance, its offline mode. */
export class WritingSession extends Session<Handle> {
  readonly offline: OfflineMode | undefined;
  readonly turns = new Turns();
  readonly #maintenance: Maintenance;
  readonly #writes: WriteQueue;
  readonly #updates = new UpdateLines();
  /** Settles when the writes made so far have read their input, and so are in the queue. */
  #encoded: Promise<unknown> | undefined;

  constructor(context: HandleContext, handle: Handle, behaviour: Behaviour) {
    super(fullWasm, context, handle);
    const { maintenance, offline } = behaviour;
    const maintain = () => this.#maintenance.startIfDue();
    const afterSending = () => {
      this.spreadNews();
      return maintain();
    };
    this.offline = offline ? new OfflineMode(context, handle, behaviour, afterSending) : undefined;
    this.#maintenance = new Maintenance(context, handle, maintenance, () => {
      this.spreadNews();
      return this.offline?.updateCopy({});
    });
    this.#writes = new WriteQueue(
      (changes, call) => this.#commit(handle, changes, call),
      offline ? async () => undefined : maintain,
    );
    // Creating may have overwritten a database that other tabs have open.
    this.spreadNews();
  }

  /** Resolves to whether the host has the write. */
  async #commit(handle: Handle, changes: Uint8Array, call: CallOptions): Promise<boolean> {
    if (this.offline) return this.offline.write(changes, call);
    const bridge = new WritingBridge(this.context, call);
    await this.turns.during(() => fullWasm.change(() => handle.write(bridge, changes)));
    return true;
  }

  override refresh(call: CallOptions): Promise<void> {
    const { offline } = this;
    return offline ? this.run(() => offline.refresh(call)) : super.refresh(call);
  }

  override position(): WatchEvent {
    return { ...super.position(), unsent: this.offline?.unsent ?? 0 };
  }

  /** Other tabs' unsent writes come first, since they show even if the host is out of reach. */
  override async look(signal: AbortSignal): Promise<void> {
    if (this.offline) await this.unsentWrites();
    await this.refresh({ signal });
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

  /** Unlike other management, it leaves nothing to copy, and no place for unsent writes to go. */
  destroy(call: CallOptions): Promise<void> {
    return this.run(async (handle) => {
      await this.#idle();
      await fullWasm.change(() => handle.destroy(new WritingBridge(this.context, call)));
      // A browser that refuses its storage has kept nothing.
      await forgetSecret(this.context.store).catch(() => undefined);
      await this.offline?.discard(undefined);
    });
  }

  #afterWrites<T>(
    call: CallOptions,
    work: (handle: Handle, bridge: WritingBridge) => Promise<T>,
  ): Promise<T> {
    return this.run(async (handle) => {
      await this.#idle();
      const outcome = await work(handle, new WritingBridge(this.context, call));
      await this.offline?.updateCopy(call);
      return outcome;
    });
  }

  /** `encode` may take its time; a write keeps its place in line only if it does not. */
  write(call: CallOptions, encode: () => Uint8Array | Promise<Uint8Array>): Promise<WriteResult> {
    return this.run(async (handle) => {
      if (!this.context.store.put) throw readOnly();
      let changes = encode();
      if (changes instanceof Promise) {
        this.#encoded = Promise.allSettled([this.#encoded, changes]).then(() => undefined);
        changes = await changes;
      }
      changes = handle.prepare(changes);
      if (changes.length === 0) return { onHost: true };
      return { onHost: await this.#writes.push(changes, call) };
    });
  }

  /**
   * A call that reads `subject`, and writes what the app makes of it. It follows the writes made
   * before it, but holds up no later ones, since the app's function may wait for those.
   */
  update<T>(subject: string, call: CallOptions, start: Start<T>): Promise<T> {
    return this.run(async (handle) => {
      if (!this.context.store.put) throw readOnly();
      const earlierWrites = this.#writes.inTurn(async () => undefined);
      return this.#updates.run(subject, async () => {
        await earlierWrites;
        const outcome = await this.#withHost(handle, call, (...given) =>
          this.turns.during(() => fullWasm.change(() => start(...given))),
        );
        if (!this.offline) await this.#maintenance.startIfDue();
        return outcome;
      });
    });
  }

  /** A call that replaces what earlier writes have made, and that later ones must wait for. */
  replace(call: CallOptions, start: Start<void>): Promise<void> {
    return this.run(async (handle) => {
      if (!this.context.store.put) throw readOnly();
      await this.#writes.inTurn(() => this.#withHost(handle, call, start));
    });
  }

  #withHost<T>(handle: Handle, call: CallOptions, start: Start<T>): Promise<T> {
    const begin = () => start(handle, new WritingBridge(this.context, call));
    return this.offline ? this.offline.withHost(call, begin) : begin();
  }

  sync(call: CallOptions): Promise<void> {
    return this.run(async () => {
      await Promise.all([this.#encoded, this.#updates.idle()]);
      await this.#idle();
      await this.offline?.sync(call);
    });
  }

  unsentWrites(): Promise<UnsentWrite[]> {
    return this.run(async () => this.offline?.unsentWrites() ?? []);
  }

  /** It takes its turn among the writes, so that it spares those made after it. */
  discardUnsent(id: string | undefined): Promise<void> {
    return this.run(() => this.#writes.inTurn(async () => this.offline?.discard(id)));
  }

  async #idle(): Promise<void> {
    await this.#writes.idle();
    await this.#maintenance.idle();
  }

  protected override async finishBackgroundWork(): Promise<void> {
    await this.#idle();
    await this.offline?.stop();
    // Sending what waited may have started it again.
    await this.#maintenance.idle();
    this.offline?.free();
  }
}
