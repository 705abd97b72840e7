import { checkNames, type OptionNames } from "../arguments/names.js";
import { checkCall } from "../arguments/options.js";
import { badInput } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import type { Handle } from "../generated/reader/veil_wasm.js";
import type { CallOptions, VerifyResult } from "../types/database.js";
import { Bridge, type HandleContext } from "../wasm/bridge.js";
import type { WasmInstance } from "../wasm/instance.js";

/** The life of one handle: its calls under way, and its end. Either build's `Handle` will do. */
export class Session<OwnHandle extends Handle = Handle> {
  readonly wasm: WasmInstance;
  protected readonly context: HandleContext;
  readonly #handle: OwnHandle;
  readonly #underWay = new Set<Promise<unknown>>();
  readonly #mistakesTold = new Set<string>();
  #closing: Promise<void> | undefined;

  constructor(wasm: WasmInstance, context: HandleContext, handle: OwnHandle) {
    this.wasm = wasm;
    this.context = context;
    this.#handle = handle;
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
    const working = work(this.handle);
    this.#underWay.add(working);
    try {
      return await working;
    } finally {
      this.#underWay.delete(working);
    }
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

  verify(call: CallOptions): Promise<VerifyResult> {
    return this.read(call, (handle, bridge) => handle.verify(bridge));
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    await Promise.allSettled(this.#underWay);
    await this.finishBackgroundWork();
    this.context.ciphers.clear();
    this.#handle.free();
  }

  /** A reader has none. */
  protected async finishBackgroundWork(): Promise<void> {}
}
