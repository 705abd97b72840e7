import { Writer } from "./bytes.js";
import { VeilError } from "./errors.js";
import type { CallOptions } from "./types.js";

const COMMIT_BYTES = 4 << 20;

interface Queued {
  changes: Uint8Array;
  call: CallOptions;
  resolve(onHost: boolean): void;
  reject(error: unknown): void;
  stopListening(): void;
}

/** Sends writes in the order of their calls. Those that queue up behind a commit share the next. */
export class WriteQueue {
  readonly #commit: (changes: Uint8Array, call: CallOptions) => Promise<boolean>;
  readonly #afterCommit: () => Promise<void>;
  readonly #queued = new Set<Queued>();
  #draining: Promise<void> | undefined;

  constructor(commit: (changes: Uint8Array, call: CallOptions) => Promise<boolean>, afterCommit: () => Promise<void>) {
    this.#commit = commit;
    this.#afterCommit = afterCommit;
  }

  /** Resolves to whether the host has the write. */
  push(changes: Uint8Array, call: CallOptions): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const cancel = () => {
        this.#queued.delete(write);
        reject(new VeilError("ABORTED", "the write was cancelled before it was sent"));
      };
      const write = { changes, call, resolve, reject, stopListening: () => call.signal?.removeEventListener("abort", cancel) };
      call.signal?.addEventListener("abort", cancel, { once: true });
      this.#queued.add(write);
      // A tick later, so that writes made in one go share the first commit too.
      this.#draining ??= Promise.resolve().then(() => this.#drain());
    });
  }

  async idle(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#queued.size > 0) {
      const [group, changes] = [[] as Queued[], new Writer()];
      for (const write of this.#queued) {
        // Cancelling must stop a write's own commit and nobody else's.
        const [first] = group;
        if (first && (changes.length + write.changes.length > COMMIT_BYTES || write.call.signal !== first.call.signal)) break;
        this.#queued.delete(write);
        write.stopListening();
        group.push(write);
        changes.raw(write.changes);
      }
      try {
        const onHost = await this.#commit(changes.take(), { signal: group[0]?.call.signal });
        for (const write of group) write.resolve(onHost);
        await this.#afterCommit();
      } catch (error) {
        for (const write of group) write.reject(error);
      }
    }
    this.#draining = undefined;
  }
}
