// The core decides what offline mode keeps and sends. This adds what it lacks: a timer, and the
// browser's word that the network is back.
import type { Behaviour } from "../arguments/write-options.js";
import { decodeChanges } from "../encoding/changes.js";
import { Offline, type Handle } from "../generated/full/veil_wasm.js";
import type { CallOptions, Stats, UnsentWrite } from "../types/database.js";
import type { HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { WritingBridge } from "../wasm/writing-bridge.js";

type EncodedUnsentWrite = Omit<UnsentWrite, "changes"> & { changes: Uint8Array };

export async function requireStorage(context: HandleContext): Promise<void> {
  await fullWasm.ready();
  await fullWasm.read(() => Offline.requireStorage(new WritingBridge(context)));
}

export class OfflineMode {
  readonly #context: HandleContext;
  readonly #handle: Handle;
  readonly #core: Offline;
  readonly #afterCommit: () => Promise<void>;
  /** Work that no call of the user's waits for. */
  readonly #background = new Set<Promise<unknown>>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isRetrying = false;
  #isClosing = false;
  #unsentAtClose: number | undefined;

  constructor(
    context: HandleContext,
    handle: Handle,
    { offline, maintenance }: Behaviour,
    afterCommit: () => Promise<void>,
  ) {
    this.#context = context;
    this.#handle = handle;
    this.#core = new Offline(handle, this.#bridge(), offline === true, maintenance);
    this.#afterCommit = afterCommit;
  }

  get unsent(): number {
    return this.#unsentAtClose ?? this.#core.unsentCount();
  }

  async start(call: CallOptions): Promise<void> {
    await this.#send(() => this.#core.start(this.#bridge(call)));
    globalThis.addEventListener?.("online", this.#retry);
  }

  /** Resolves to whether the host has the write. */
  async write(changes: Uint8Array, call: CallOptions): Promise<boolean> {
    const onHost = await this.#sendThenCopy(() => this.#core.write(this.#bridge(call), changes));
    if (!onHost) this.#context.hasNews = true;
    return onHost;
  }

  sync(call: CallOptions): Promise<void> {
    return this.#sendThenCopy(() => this.#core.sync(this.#bridge(call)));
  }

  /** Makes a call that cannot wait on the device, once the writes that do have been sent. */
  withHost<T>(call: CallOptions, start: () => Promise<T>): Promise<T> {
    return this.#sendThenCopy(async () => {
      await this.#core.catchUp(this.#bridge(call));
      return start();
    });
  }

  refresh(call: CallOptions): Promise<void> {
    return this.#look(() => this.#core.refresh(this.#bridge(call)));
  }

  updateCopy(call: CallOptions): Promise<void> {
    return fullWasm.read(() => this.#core.updateCopy(this.#bridge(call)));
  }

  async unsentWrites(): Promise<UnsentWrite[]> {
    const writes: EncodedUnsentWrite[] = await this.#look(() =>
      this.#core.unsentWrites(this.#bridge()),
    );
    return writes.map((write) => ({ ...write, changes: decodeChanges(write.changes) }));
  }

  async discard(id: string | undefined): Promise<void> {
    await this.#look(() => this.#core.discard(this.#bridge(), id));
    this.#context.hasNews = true;
  }

  /** Stops retrying, and waits for the work under way. */
  async stop(): Promise<void> {
    this.#isClosing = true;
    globalThis.removeEventListener?.("online", this.#retry);
    this.#scheduleRetry();
    while (this.#background.size > 0) await Promise.all(this.#background);
  }

  free(): void {
    this.#unsentAtClose = this.unsent;
    this.#core.free();
  }

  #bridge(call?: CallOptions): WritingBridge {
    return new WritingBridge(this.#context, call);
  }

  /** Makes a call that sends nothing, but may find writes that another tab left. */
  #look<T>(start: () => Promise<T>): Promise<T> {
    return fullWasm.read(start).finally(() => this.#scheduleRetry());
  }

  /** Makes a call that may send writes. The root that it leaves may need maintenance. */
  async #send<T>(start: () => Promise<T>): Promise<T> {
    const commitBefore = this.#commit();
    const outcome = await fullWasm.change(start).finally(() => this.#scheduleRetry());
    const canMaintain = this.#hasCaughtUp() && this.#context.store.put !== undefined;
    if (canMaintain && this.#commit() > commitBefore) await this.#afterCommit();
    return outcome;
  }

  /** Sending also catches up with other writers, whose layers the copy may lack. */
  async #sendThenCopy<T>(start: () => Promise<T>): Promise<T> {
    const outcome = await this.#send(start);
    if (this.#hasCaughtUp()) this.#inBackground(this.updateCopy({}));
    return outcome;
  }

  #hasCaughtUp(): boolean {
    return this.#core.retryAfter() === undefined;
  }

  #commit(): number {
    return (this.#handle.stats() as Stats).commit;
  }

  /** A timer that is set stays, or a run of writes could put it off for ever. */
  #scheduleRetry(): void {
    const delay = this.#isClosing ? undefined : this.#core.retryAfter();
    if (delay === undefined) this.#cancelTimer();
    else this.#timer ??= setTimeout(this.#retry, delay);
  }

  #cancelTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  readonly #retry = (): void => {
    this.#cancelTimer();
    // That one sets the timer again when it ends.
    if (this.#isRetrying) return;
    this.#isRetrying = true;
    this.#inBackground(this.#retryOnce());
  };

  async #retryOnce(): Promise<void> {
    try {
      await this.sync({});
    } finally {
      this.#isRetrying = false;
      this.#scheduleRetry();
    }
  }

  /** The core warns of the failures that matter. */
  #inBackground(work: Promise<unknown>): void {
    const ended: Promise<unknown> = work
      .catch(() => undefined)
      .then(() => this.#background.delete(ended));
    this.#background.add(ended);
  }
}
