import { checkNames, type OptionNames } from "../arguments/names.js";
import { checkCall } from "../arguments/options.js";
import { badInput } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import { holdRequest } from "../base/requests.js";
import { rememberSecret } from "../device/remembered.js";
import type { Handle } from "../generated/reader/veil_wasm.js";
import type { CallOptions, Stats, VerifyResult } from "../types/database.js";
import type { RememberOptions } from "../types/members.js";
import type { WatchEvent } from "../types/watch.js";
import { Bridge, type HandleContext } from "../wasm/bridge.js";
import type { WasmInstance } from "../wasm/instance.js";
import { Tabs } from "./tabs.js";
import { Watching, type Watched } from "./watching.js";

/** The life of one handle: its calls under way, and its end. Either build's `Handle` will do. */
export class Session<OwnHandle extends Handle = Handle> implements Watched {
  readonly wasm: WasmInstance;
  readonly warn: Warn;
  readonly tabs: Tabs;
  readonly watching = new Watching(this);
  protected readonly context: HandleContext;
  readonly #handle: OwnHandle;
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #mistakesTold = new Set<string>();
  readonly #observers = new Set<() => void>();
  #closing: Promise<void> | undefined;

  constructor(wasm: WasmInstance, context: HandleContext, handle: OwnHandle) {
    this.wasm = wasm;
    this.context = context;
    this.#handle = handle;
    this.warn = context.warn;
    this.tabs = new Tabs(context.store.id);
  }

  /** The Wasm's handle, for a call that is over at once. */
  get handle(): OwnHandle {
    if (this.#closing) throw badInput("the database has been closed");
    return this.#handle;
  }

  /** For a mistake in a call, which a loop would repeat. */
  readonly warnOnce: Warn = (message) => {
    if (this.#mistakesTold.has(message)) return;
    this.#mistakesTold.add(message);
    this.context.warn(message);
  };

  /** Checks the names in a call's options, and returns those that every call takes. */
  check(names: OptionNames, options: CallOptions | undefined): CallOptions {
    checkNames(names, options, this.warnOnce);
    return checkCall(options);
  }

  /** Runs a call of the user's, which `close` will wait for. */
  async run<T>(work: (handle: OwnHandle) => Promise<T>): Promise<T> {
    const working = holdRequest(work(this.handle));
    this.#underWay.add(working);
    try {
      return await working;
    } finally {
      this.#underWay.delete(working);
      this.spreadNews();
    }
  }

  /** Follows every call, and any work in the background that may have changed what the handle sees. */
  protected spreadNews(): void {
    if (this.context.hasNews) this.tabs.announce();
    this.context.hasNews = false;
    for (const observer of this.#observers) {
      // An observer may close the handle.
      if (!this.#closing) observer();
    }
  }

  observe(observer: () => void): () => void {
    this.#observers.add(observer);
    return () => this.#observers.delete(observer);
  }

  position(): WatchEvent {
    return { commit: (this.handle.stats() as Stats).commit, unsent: 0 };
  }

  look(signal: AbortSignal): Promise<void> {
    return this.refresh({ signal });
  }

  bridge(call: CallOptions): Bridge {
    return new Bridge(this.context, call);
  }

  /** Runs a call of the user's that is one read in the Wasm. */
  read<T>(call: CallOptions, start: (handle: OwnHandle, bridge: Bridge) => Promise<T>): Promise<T> {
    return this.run((handle) => this.wasm.read(() => start(handle, this.bridge(call))));
  }

  refresh(call: CallOptions): Promise<void> {
    return this.read(call, (handle, bridge) => handle.refresh(bridge));
  }

  remember(options: RememberOptions): Promise<void> {
    return this.run((handle) =>
      rememberSecret(this.context.store, handle.rememberedSecret(), options),
    );
  }

  verify(call: CallOptions): Promise<VerifyResult> {
    return this.read(call, (handle, bridge) => handle.verify(bridge));
  }

  close(): Promise<void> {
    this.#closing ??= holdRequest(this.#close());
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.watching.stopAll();
    await Promise.allSettled(this.#underWay);
    await this.finishBackgroundWork();
    this.context.ciphers.clear();
    this.#handle.free();
  }

  /** A reader has none. */
  protected async finishBackgroundWork(): Promise<void> {}
}
