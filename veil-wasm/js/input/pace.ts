import { nextTask } from "../base/next-task.js";
import type { CallOptions } from "../types/database.js";
import { reportProgress } from "../wasm/bridge.js";

const PAUSE_EVERY_MS = 50;

/** Counts what has been read, and lets a cancellation or a repaint in now and then. */
export class Pace {
  isPauseDue = false;
  #done = 0;
  #lastPause = Date.now();
  readonly #call: CallOptions;
  readonly #total: number | undefined;

  constructor(call: CallOptions, total?: number) {
    this.#call = call;
    this.#total = total;
  }

  advance(bytes: number): void {
    this.#done += bytes;
    reportProgress(this.#call, { stage: "read", done: this.#done, total: this.#total });
    const isWatched = Boolean(this.#call.signal ?? this.#call.onProgress);
    this.isPauseDue = isWatched && Date.now() - this.#lastPause > PAUSE_EVERY_MS;
  }

  async pause(): Promise<void> {
    await nextTask();
    this.#lastPause = Date.now();
    this.isPauseDue = false;
  }
}
