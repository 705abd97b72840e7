import { Bridge, checkCall, readOnly, type Site } from "../wasm/bridge.js";
import { Offline } from "../device/offline.js";
import { badInput } from "../base/errors.js";
import type { Handle } from "../generated/veil_wasm.js";
import type { Behaviour } from "../arguments/options.js";
import type { CallOptions, WriteResult } from "../types/database.js";
import { settle, statsOf } from "../wasm/loading.js";
import { WriteQueue } from "./write-queue.js";

/** Past this, writes wait for maintenance instead of making the root ever larger. */
const PENDING_BYTES_TO_WAIT = 1 << 20;
const PAUSE_AFTER_FAILED_MAINTENANCE_MS = 30_000;

/** The life of one handle: its calls under way, its writes, its background maintenance, its end. */
export class Session {
  readonly offline: Offline | undefined;
  readonly warn: (message: string) => void;
  readonly #site: Site;
  /** For all but lookups and exports, which may use the offline copy. */
  readonly #direct: Site;
  readonly #handle: Handle;
  readonly #mode: Behaviour["maintenance"];
  readonly #writes: WriteQueue;
  readonly #underWay = new Set<Promise<unknown>>();
  /** Settles when the writes made so far have read their input, and so are in the queue. */
  #encoded: Promise<unknown> | undefined;
  #maintaining: Promise<void> | undefined;
  #maintainAfter = 0;
  #closing: Promise<void> | undefined;

  constructor(site: Site, handle: Handle, { maintenance, offline }: Behaviour) {
    const maintain = () => this.#maintainIfDue();
    this.#site = site;
    this.#handle = handle;
    this.#mode = maintenance;
    this.warn = site.warn;
    this.offline = offline ? new Offline(site, handle, offline === true, maintain) : undefined;
    this.#direct = this.offline?.direct ?? site;
    this.#writes = new WriteQueue(
      async (changes, call) =>
        this.offline?.write(changes, call) ??
        settle(handle.write(new Bridge(site, call), changes)).then(() => true),
      offline ? async () => undefined : maintain,
    );
  }

  /** The Wasm's handle, for a call that is over at once. */
  get handle(): Handle {
    if (this.#closing) throw badInput("the database has been closed");
    return this.#handle;
  }

  /** Runs a call of the user's, which `close` will wait for. */
  async run<T>(work: (handle: Handle) => Promise<T>): Promise<T> {
    const working = work(this.handle);
    this.#underWay.add(working);
    try {
      return await working;
    } finally {
      this.#underWay.delete(working);
    }
  }

  readingBridge(call: CallOptions | undefined): Bridge {
    return new Bridge(this.#site, checkCall(call));
  }

  read<T>(
    call: CallOptions | undefined,
    start: (handle: Handle, bridge: Bridge) => Promise<unknown>,
  ): Promise<T> {
    return this.run((handle) => settle<T>(start(handle, this.readingBridge(call))));
  }

  refresh(call: CallOptions | undefined): Promise<void> {
    return this.run(async (handle) => {
      const checked = checkCall(call);
      await settle(handle.refresh(new Bridge(this.#direct, checked)));
      await this.offline?.reread();
      await this.offline?.updateCopy(checked);
    });
  }

  /** A call about the database as a whole. It follows the writes made before it. */
  manage<T>(
    call: CallOptions | undefined,
    start: (handle: Handle, bridge: Bridge) => Promise<unknown>,
  ): Promise<T> {
    return this.run(async (handle) => {
      const checked = checkCall(call);
      await this.#idle();
      const outcome = await settle<T>(start(handle, new Bridge(this.#direct, checked)));
      await this.offline?.updateCopy(checked);
      return outcome;
    });
  }

  /** `encode` may take its time; a write keeps its place in line only if it does not. */
  write(
    call: CallOptions | undefined,
    encode: () => Uint8Array | Promise<Uint8Array>,
  ): Promise<WriteResult> {
    return this.run(async (handle) => {
      if (!this.#direct.store.put) throw readOnly();
      const encoding = encode();
      if (encoding instanceof Promise)
        this.#encoded = Promise.allSettled([this.#encoded, encoding]).then(() => undefined);
      const changes = encoding instanceof Promise ? await encoding : encoding;
      handle.check(changes);
      return {
        onHost: changes.length === 0 || (await this.#writes.push(changes, checkCall(call))),
      };
    });
  }

  sync(call: CallOptions | undefined): Promise<void> {
    return this.run(async () => {
      await this.#encoded;
      await this.#idle();
      await this.offline?.sync(checkCall(call));
    });
  }

  discardUnsent(): Promise<void> {
    return this.run(async () => {
      await this.#writes.push(
        new Uint8Array(),
        {},
        async () => (await this.offline?.discard(), false),
      );
    });
  }

  async #idle(): Promise<void> {
    await this.#writes.idle();
    await this.#maintaining;
  }

  async #waitIfBehind(): Promise<void> {
    if (this.#maintaining && statsOf(this.#handle).pendingBytes > PENDING_BYTES_TO_WAIT)
      await this.#maintaining;
  }

  /** Never rejects: the write that set it off is on the host whatever happens here. */
  async #maintainIfDue(): Promise<void> {
    await this.#waitIfBehind();
    if (
      this.#maintaining ||
      Date.now() < this.#maintainAfter ||
      !this.#handle.isMaintenanceDue(this.#mode)
    )
      return;
    this.#maintaining = settle(this.#handle.maintain(new Bridge(this.#direct), this.#mode))
      .then(() => this.offline?.updateCopy({}))
      .catch((error: unknown) => {
        this.#maintainAfter = Date.now() + PAUSE_AFTER_FAILED_MAINTENANCE_MS;
        this.warn(
          `maintenance failed, and will be tried again after a later write: ${(error as Error).message}`,
        );
      })
      .finally(() => (this.#maintaining = undefined));
    // Or the next write might not fit in the root beside this one.
    await this.#waitIfBehind();
  }

  close(): Promise<void> {
    this.#closing ??= (async () => {
      await Promise.allSettled(this.#underWay);
      await this.#idle();
      await this.offline?.close();
      await this.#maintaining;
      this.#site.ciphers.clear();
      this.#handle.free();
    })();
    return this.#closing;
  }
}
