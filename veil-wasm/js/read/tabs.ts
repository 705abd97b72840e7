// How a handle tells those in other tabs and workers that it has written. The message holds no data.
import { hex } from "../base/bytes.js";

/** Node's channels keep the process alive unless told otherwise. */
type Channel = BroadcastChannel & { unref?: () => void };

export class Tabs {
  readonly #storeId: string | undefined;
  /** Tells this handle's own messages from others'. */
  readonly #sender = hex(crypto.getRandomValues(new Uint8Array(8)));

  constructor(storeId: string | undefined) {
    this.#storeId = storeId;
  }

  announce(): void {
    const channel = this.#open();
    channel?.postMessage(this.#sender);
    channel?.close();
  }

  /** Returns what stops the listening. */
  listen(listener: () => void): () => void {
    const channel = this.#open();
    channel?.addEventListener("message", ({ data }) => {
      if (data !== this.#sender) listener();
    });
    channel?.unref?.();
    return () => channel?.close();
  }

  #open(): Channel | undefined {
    if (typeof this.#storeId !== "string") return undefined;
    try {
      return new BroadcastChannel(`veil ${this.#storeId}`);
    } catch {
      // Some runtimes have none, and a browser that blocks storage may refuse. Polling remains.
      return undefined;
    }
  }
}
