// An iterable of one thread, read by the other a batch at a time.
import { isBytes } from "../base/bytes.js";
import { chunksOf } from "../input/sources.js";
import type { Source } from "../types/database.js";
import { snapshot } from "./packing.js";

const LONGEST_BATCH_MS = 8;

export interface Batch {
  items: unknown[];
  isLast: boolean;
}

/** Gives the next batch, or with `stop` ends the iterable early. */
export type Pull = (stop: boolean) => Promise<Batch>;

export function isSource(value: unknown): value is Source<unknown> | ReadableStream {
  if (typeof value !== "object" || value === null) return false;
  const isStream = "getReader" in value && typeof value.getReader === "function";
  return isStream || Symbol.asyncIterator in value || Symbol.iterator in value;
}

/** The source is not touched before the first pull. */
export function pullFrom(source: Source<unknown> | ReadableStream): Pull {
  const batches = batchesOf("getReader" in source ? chunksOf(source) : source);
  return async (stop) => {
    const { value = [], done = false } = await (stop ? batches.return(undefined) : batches.next());
    return { items: value, isLast: done };
  };
}

async function* batchesOf(source: Source<unknown>): AsyncGenerator<unknown[], undefined> {
  let batch = new Gathering();
  if (Symbol.asyncIterator in source) {
    for await (const item of source) {
      // A reader that needs only the start of a file must not wait for its next chunk.
      if (batch.add(item) && !isBytes(item)) continue;
      yield batch.items;
      batch = new Gathering();
    }
  } else {
    for (const item of source) {
      if (batch.add(item)) continue;
      yield batch.items;
      batch = new Gathering();
    }
  }
  yield batch.items;
  return undefined;
}

class Gathering {
  readonly items: unknown[] = [];
  readonly #start = Date.now();
  #filled = 0;

  /** Returns whether there is room for more. It copies, since a source may reuse one object or buffer. */
  add(item: unknown): boolean {
    const { copy, share } = snapshot(item);
    this.items.push(copy);
    this.#filled += share;
    return this.#filled < 1 && Date.now() - this.#start < LONGEST_BATCH_MS;
  }
}

/** The batches that `pull` gives. Leaving early ends the other thread's iterable. */
export async function* pulledBatches(pull: Pull): AsyncGenerator<unknown[], void, undefined> {
  let batch: Batch | undefined;
  try {
    for (batch = await pull(false); !batch.isLast; batch = await pull(false)) yield batch.items;
  } finally {
    if (!batch?.isLast) await pull(true);
  }
}

export async function* pulledItems(pull: Pull): AsyncGenerator<unknown, void, undefined> {
  for await (const items of pulledBatches(pull)) yield* items;
}
