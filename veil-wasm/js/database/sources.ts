// Walking the user's input: iterables, streams and files.
import { report } from "../wasm/bridge.js";
import { isBytes } from "../base/bytes.js";
import { asVeilError, badInput } from "../base/errors.js";
import { Reader } from "../generated/veil_wasm.js";
import { describe } from "../encoding/json.js";
import { RowWriter } from "../encoding/rows.js";
import type { CallOptions, FileOptions, Row, Source, TableSource } from "../types/database.js";
import { using } from "../wasm/loading.js";

/** Rows and entries cross into the Wasm in batches of about this size. */
export const BATCH_BYTES = 512 << 10;
const BREATHE_EVERY_MS = 50;

/** Returns false to stop. It is synchronous, so that a plain array costs no promise per item. */
type Visit<T> = (item: T) => boolean;

const isBlob = (source: unknown): source is Blob =>
  typeof (source as Blob | undefined)?.stream === "function" &&
  typeof (source as Blob).size === "number";

export const sizeOf = (source: unknown): number | undefined =>
  isBlob(source) ? source.size : isBytes(source) ? source.length : undefined;

/** Safari's streams are not async iterables. */
async function* chunksOf<T>(stream: ReadableStream<T>): AsyncIterable<T> {
  const reader = stream.getReader();
  try {
    for (let read; !(read = await reader.read()).done;) yield read.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

/** Counts what has been read, and lets a cancellation or a repaint in now and then. */
export class Pace {
  #done = 0;
  #lastBreath = Date.now();
  isDue = false;
  readonly #call: CallOptions;
  readonly #total: number | undefined;

  constructor(call: CallOptions, total?: number) {
    this.#call = call;
    this.#total = total;
  }

  advance(bytes: number): void {
    report(this.#call, { stage: "read", done: (this.#done += bytes), total: this.#total });
    this.isDue =
      Boolean(this.#call.signal ?? this.#call.onProgress) &&
      Date.now() - this.#lastBreath > BREATHE_EVERY_MS;
  }

  /** By a message, because timers are slowed to one a second in hidden tabs. */
  async breathe(): Promise<void> {
    const { port1, port2 } = new MessageChannel();
    await new Promise((resolve) => {
      port1.addEventListener("message", resolve);
      port1.start();
      port2.postMessage(0);
    });
    port1.close();
    this.#lastBreath = Date.now();
    this.isDue = false;
  }
}

export async function visitAll<T>(
  source: Source<T> | ReadableStream<T>,
  pace: Pace,
  visit: Visit<T>,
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
        if (!visit(item)) return;
        if (pace.isDue) await pace.breathe();
      }
    } else if (Symbol.iterator in items) {
      for (const item of items) {
        if (!visit(item)) return;
        if (pace.isDue) await pace.breathe();
      }
    } else
      throw badInput("the input is not iterable; for a plain object, give Object.entries(object)");
  } catch (error) {
    throw error instanceof WebAssembly.RuntimeError
      ? error
      : asVeilError(error, "BAD_INPUT", "the input could not be read");
  }
}

function* slices(bytes: Uint8Array): Iterable<Uint8Array> {
  for (let at = 0; at < bytes.length; at += BATCH_BYTES) yield bytes.subarray(at, at + BATCH_BYTES);
}

/** Takes a table's rows in batches. Either returns false to stop. */
export interface RowSink {
  parsed: Visit<Reader>;
  given: Visit<RowWriter>;
  warn(message: string): void;
}

/** Reads a table's source, which its first item shows to be a file's bytes or rows. `options` have been checked. */
export function readTable(
  source: TableSource,
  options: FileOptions & CallOptions,
  expectedColumns: string[],
  sink: RowSink,
): Promise<void> {
  const items = isBlob(source) ? source.stream() : isBytes(source) ? slices(source) : source;
  const [pace, rows] = [new Pace(options, sizeOf(source)), new RowWriter()];
  return using(new Reader(options, expectedColumns), async (reader) => {
    let [isFile, goesOn, count] = [sizeOf(source) !== undefined, true, 0];
    const passRows = () => {
      pace.advance(rows.out.length);
      return sink.given(rows);
    };
    await visitAll<Row | Uint8Array>(items, pace, (item) => {
      if (count++ === 0) isFile = isBytes(item);
      if (!isFile) {
        numbered("row", count, () => rows.add(item as Row));
        return rows.out.length < BATCH_BYTES || (goesOn = passRows());
      }
      if (!isBytes(item)) throw badInput(`a file's stream must give bytes, not ${describe(item)}`);
      for (const slice of slices(item)) {
        reader.push(slice);
        pace.advance(slice.length);
        if (!(goesOn = sink.parsed(reader))) break;
      }
      return goesOn;
    });
    if (!goesOn) return;
    if (!isFile) return void passRows();
    for (const note of JSON.parse(reader.finish()) as string[]) sink.warn(note);
    sink.parsed(reader);
  });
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
