import type { Store } from "../types/store.js";
import { hasIndexedDb, result, transact } from "./idb.js";

interface Seen {
  commit: number;
  record: Uint8Array;
}

/** The stash and the newest root seen, sealed, in IndexedDB. The host has both, so failing here fails no call. */
export class Device {
  readonly #location: string;
  #warn: ((message: string) => void) | undefined;

  static for(store: Store, warn: (message: string) => void): Device | undefined {
    return typeof store.id === "string" && hasIndexedDb() ? new Device(store.id, warn) : undefined;
  }

  private constructor(location: string, warn: (message: string) => void) {
    this.#location = location;
    this.#warn = warn;
  }

  seen(): Promise<Uint8Array | undefined> {
    return this.#orNothing(
      transact(
        ["seen"],
        "read",
        async (seen) => (await result<Seen | undefined>(seen.get(this.#location)))?.record,
      ),
    );
  }

  stash(): Promise<Uint8Array | undefined> {
    return this.#orNothing(
      transact(["stashes"], "read", (stashes) =>
        result<Uint8Array | undefined>(stashes.get(this.#location)),
      ),
    );
  }

  /** The arguments are views of Wasm memory, so they are copied before anything is awaited. */
  async keep(
    commit: number,
    recordView: Uint8Array,
    stashView: Uint8Array | undefined,
    replace: boolean,
  ): Promise<void> {
    const [record, stash] = [recordView.slice(), stashView?.slice()];
    const write = (withStash: boolean) =>
      transact(["seen", "stashes"], "write", async (seen, stashes) => {
        const known = await result<Seen | undefined>(seen.get(this.#location));
        if (!replace && known && known.commit > commit) return;
        if (replace || known?.commit !== commit)
          seen.put({ commit, record } satisfies Seen, this.#location);
        if (withStash) stashes.put(stash, this.#location);
      });
    // A stash too large to keep must not cost the protection against rollback.
    await this.#orNothing(stash ? write(true).catch(() => write(false)) : write(false));
  }

  async #orNothing<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      this.#warn?.(
        `${(error as Error).message}; the stash is fetched at each visit, and a rollback between visits goes unnoticed`,
      );
      this.#warn = undefined;
      return undefined;
    }
  }
}
