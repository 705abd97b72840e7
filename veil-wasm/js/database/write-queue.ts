import { Writer } from "../base/bytes.js";
import { VeilError } from "../base/errors.js";
import type { CallOptions } from "../types/database.js";

/** Waiting writes go in commits of about this size, with maintenance in between. */
export const COMMIT_BYTES = 4 << 20;

type Commit = (changes: Uint8Array, call: CallOptions) => Promise<boolean>;

interface Queued {
  commit: Commit;
  changes: Uint8Array;
  call: CallOptions;
  resolve(onHost: boolean): void;
  reject(error: unknown): void;
  stopListening(): void;
}

/** Sends writes in the order of their calls. Those that queue up behind a commit share the next. */
export class WriteQueue {
  readonly #commit: Commit;
  readonly #afterCommit: () => Promise<void>;
  readonly #queued = new Set<Queued>();
  #draining: Promise<void> | undefined;

  constructor(commit: Commit, afterCommit: () => Promise<void>) {
    this.#commit = commit;
    this.#afterCommit = afterCommit;
  }

  /** Resolves to whether the host has the write. Another `commit` runs alone, in its turn. */
  push(changes: Uint8Array, call: CallOptions, commit = this.#commit): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const cancel = () => {
        this.#queued.delete(write);
        reject(new VeilError("ABORTED", "the write was cancelled before it was sent"));
      };
      const write = {
        commit,
        changes,
        call,
        resolve,
        reject,
        stopListening: () => call.signal?.removeEventListener("abort", cancel),
      };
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
    for (const first of this.#queued) {
      const [group, changes] = [[] as Queued[], new Writer()];
      for (const write of this.#queued) {
        // Cancelling must stop a write's own commit and nobody else's.
        if (write.commit !== first.commit || write.call.signal !== first.call.signal) break;
        if (write !== first && changes.length + write.changes.length > COMMIT_BYTES) break;
        this.#queued.delete(write);
        write.stopListening();
        group.push(write);
        changes.raw(write.changes);
      }
      try {
        const onHost = await first.commit(changes.take(), { signal: first.call.signal });
        for (const write of group) write.resolve(onHost);
        await this.#afterCommit();
      } catch (error) {
        for (const write of group) write.reject(error);
      }
    }
    this.#draining = undefined;
  }
}
