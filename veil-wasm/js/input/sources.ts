// Walking the user's input: iterables, streams and files.
import { isBytes } from "../base/bytes.js";
import { asVeilError, badInput } from "../base/errors.js";
import { describe, tagOf } from "../encoding/json.js";
import type { Source } from "../types/database.js";
import { isTrap } from "../wasm/instance.js";
import type { Pace } from "./pace.js";

/** Rows and entries cross into the Wasm in batches of about this size. */
export const BATCH_BYTES = 512 << 10;

export function isBlob(source: unknown): source is Blob {
  const blob = source as Blob | undefined;
  const isReadable = typeof blob?.stream === "function" || ["Blob", "File"].includes(tagOf(blob));
  return isReadable && typeof blob?.size === "number";
}

export function streamOf(blob: Blob): ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> {
  return typeof blob.stream === "function" ? blob.stream() : readWhole(blob);
}

/** The blobs of jsdom have no `stream`. */
async function* readWhole(blob: Blob): AsyncIterable<Uint8Array> {
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.addEventListener("loadend", resolve);
    reader.readAsArrayBuffer(blob);
  });
  if (reader.error) throw reader.error;
  yield new Uint8Array(reader.result as ArrayBuffer);
}

/** The size of a file that is given whole; `undefined` for any other source. */
export function fileSizeOf(source: unknown): number | undefined {
  if (isBlob(source)) return source.size;
  return isBytes(source) ? source.length : undefined;
}

/** Safari's streams are not async iterables. */
export async function* chunksOf<T>(stream: ReadableStream<T>): AsyncIterable<T> {
  const reader = stream.getReader();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) yield read.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

/** `visit` may be synchronous, so that a plain array costs no promise per item. */
export async function visitAll<T>(
  source: Source<T> | ReadableStream<T>,
  pace: Pace,
  visit: (item: T) => Promise<void> | void,
  hasEnough: () => boolean = () => false,
): Promise<void> {
  if (typeof source !== "object" || source === null) {
    throw badInput(
      `the input is ${describe(source)}; give an iterable, or a file as a Blob, bytes or a stream`,
    );
  }
  const items = "getReader" in source ? chunksOf(source) : source;
  try {
    if (Symbol.asyncIterator in items) {
      for await (const item of items) {
        const visiting = visit(item);
        if (visiting) await visiting;
        if (hasEnough()) return;
        if (pace.isPauseDue) await pace.pause();
      }
    } else if (Symbol.iterator in items) {
      for (const item of items) {
        const visiting = visit(item);
        if (visiting) await visiting;
        if (hasEnough()) return;
        if (pace.isPauseDue) await pace.pause();
      }
    } else {
      throw badInput("the input is not iterable; for a plain object, give Object.entries(object)");
    }
  } catch (error) {
    throw isTrap(error) ? error : asVeilError(error, "BAD_INPUT", "the input could not be read");
  }
}

/** Adds an item's place in the input to an error about it. */
export function numbered(what: string, count: number, encode: () => void): void {
  try {
    encode();
  } catch (error) {
    const failure = asVeilError(error, "BAD_INPUT", "it could not be read");
    failure.message = `${what} ${count}: ${failure.message}`;
    throw failure;
  }
}
