import type { Behaviour } from "../arguments/write-options.js";
import { messageOf } from "../base/errors.js";
import { holdRequest } from "../base/requests.js";
import type { Handle } from "../generated/full/veil_wasm.js";
import type { Stats } from "../types/database.js";
import type { HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { WritingBridge } from "../wasm/writing-bridge.js";

/** Past this, writes wait for maintenance instead of making the root ever larger. */
const PENDING_BYTES_TO_WAIT = 1 << 20;
const PAUSE_AFTER_FAILURE_MS = 30_000;

/** Runs a handle's flushes and rebuilds in the background, one at a time. */
export class Maintenance {
  readonly #context: HandleContext;
  readonly #handle: Handle;
  readonly #mode: Behaviour["maintenance"];
  readonly #afterwards: () => Promise<void> | undefined;
  #running: Promise<void> | undefined;
  #pausedUntil = 0;

  constructor(
    context: HandleContext,
    handle: Handle,
    mode: Behaviour["maintenance"],
    afterwards: () => Promise<void> | undefined,
  ) {
    this.#context = context;
    this.#handle = handle;
    this.#mode = mode;
    this.#afterwards = afterwards;
  }

  /** Never rejects: the write that set it off is on the host whatever happens here. */
  async startIfDue(): Promise<void> {
    await this.#waitIfBehind();
    if (this.#running || Date.now() < this.#pausedUntil) return;
    if (!this.#handle.isMaintenanceDue(this.#mode)) return;
    this.#running = holdRequest(this.#run());
    // Or the next write might not fit in the root beside this one.
    await this.#waitIfBehind();
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  async #run(): Promise<void> {
    const bridge = new WritingBridge(this.#context);
    try {
      await fullWasm.change(() => this.#handle.maintain(bridge, this.#mode));
      await this.#afterwards();
    } catch (error) {
      this.#pausedUntil = Date.now() + PAUSE_AFTER_FAILURE_MS;
      this.#context.warn(
        `maintenance failed, and will be tried again after a later write: ${messageOf(error)}`,
      );
    }
    this.#running = undefined;
  }

  async #waitIfBehind(): Promise<void> {
    if (!this.#running) return;
    const { pendingBytes } = this.#handle.stats() as Stats;
    if (pendingBytes > PENDING_BYTES_TO_WAIT) await this.#running;
  }
}
