import { throwIfAborted, VeilError } from "../base/errors.js";
import { holdRequest } from "../base/requests.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import type { CallOptions } from "../types/database.js";

/** Waiting writes go in commits of about this size, with maintenance in between. */
const COMMIT_BYTES = 4 << 20;

/** Resolves to whether the host has the changes. */
type Commit = (changes: Uint8Array, call: CallOptions) => Promise<boolean>;

interface Queued {
  commit: Commit;
  changes: Uint8Array;
  signal: AbortSignal | undefined;
  resolve(onHost: boolean): void;
  reject(error: unknown): void;
  stopListening(): void;
  /** Has this write send its group. In Cloudflare Workers, that must happen in the request that made it. */
  lead(group: Queued[]): void;
}

/** Sends writes in the order of their calls. Those that queue up behind a commit share the next. */
export class WriteQueue {
  readonly #commit: Commit;
  readonly #afterCommit: () => Promise<void>;
  readonly #queued = new Set<Queued>();
  readonly #waitingForIdle: (() => void)[] = [];
  #isBusy = false;

  constructor(commit: Commit, afterCommit: () => Promise<void>) {
    this.#commit = commit;
    this.#afterCommit = afterCommit;
  }

  /** Resolves to whether the host has the write. */
  push(changes: Uint8Array, { signal }: CallOptions): Promise<boolean> {
    return this.#enqueue(this.#commit, changes, signal);
  }

  /** Runs `action` alone, after the writes that are queued and before later ones. */
  async inTurn(action: () => Promise<void>): Promise<void> {
    const inPlaceOfCommit = () => action().then(() => false);
    await this.#enqueue(inPlaceOfCommit, new Uint8Array(), undefined);
  }

  async idle(): Promise<void> {
    if (this.#isBusy) await new Promise<void>((resolve) => this.#waitingForIdle.push(resolve));
  }

  #enqueue(commit: Commit, changes: Uint8Array, signal: AbortSignal | undefined): Promise<boolean> {
    return new Promise((resolve, reject) => {
      throwIfAborted(signal);
      const cancel = () => {
        this.#queued.delete(write);
        reject(new VeilError("ABORTED", "the write was cancelled before it was sent"));
      };
      const stopListening = () => signal?.removeEventListener("abort", cancel);
      let lead!: Queued["lead"];
      const turn = new Promise<Queued[]>((takeTurn) => {
        lead = takeTurn;
      });
      const write = { commit, changes, signal, resolve, reject, stopListening, lead };
      void turn.then((group) => holdRequest(this.#send(write, group)));
      signal?.addEventListener("abort", cancel, { once: true });
      this.#queued.add(write);
      // A tick later, so that writes made in one go share the first commit too.
      if (!this.#isBusy) void Promise.resolve().then(() => this.#passTurn());
      this.#isBusy = true;
    });
  }

  #passTurn(): void {
    const [first] = this.#queued;
    this.#isBusy = first !== undefined;
    if (first) first.lead(this.#takeGroup(first));
    else for (const resolve of this.#waitingForIdle.splice(0)) resolve();
  }

  async #send(first: Queued, group: Queued[]): Promise<void> {
    try {
      const changes = new ByteWriter();
      for (const write of group) changes.raw(write.changes);
      const onHost = await first.commit(changes.take(), { signal: first.signal });
      for (const write of group) write.resolve(onHost);
      await this.#afterCommit();
    } catch (error) {
      for (const write of group) write.reject(error);
    }
    this.#passTurn();
  }

  /** Takes the first write out of the queue, with those behind it that can share its commit. */
  #takeGroup(first: Queued): Queued[] {
    const group: Queued[] = [];
    let bytes = 0;
    for (const write of this.#queued) {
      // Cancelling must stop a write's own commit and nobody else's.
      if (write.commit !== first.commit || write.signal !== first.signal) break;
      bytes += write.changes.length;
      if (write !== first && bytes > COMMIT_BYTES) break;
      this.#queued.delete(write);
      write.stopListening();
      group.push(write);
    }
    return group;
  }
}
