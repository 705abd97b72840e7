import { checkCall } from "../arguments/options.js";
import { checkFile } from "../arguments/write-options.js";
import { isBytes } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import { describe } from "../encoding/json.js";
import { RowWriter } from "../encoding/row-writer.js";
import { FileParser } from "../generated/full/veil_wasm.js";
import type { CallOptions, FileOptions, Row, Source, TableSource } from "../types/database.js";
import { using } from "../wasm/instance.js";
import { FileReading, type FileSink } from "./file.js";
import { Pace } from "./pace.js";
import { BATCH_BYTES, fileSizeOf, isBlob, numbered, streamOf, visitAll } from "./sources.js";

/** Each batch carries the names of all columns, so a stream's small chunks are gathered to this size. */
const LEAST_PARSED_BYTES = 64 << 10;

/** What is known of a table's source before it is read. */
export interface Expected {
  /** These help to find a file's header. */
  columns: string[];
  /** The column in which a file must have a unique value on every line. */
  id?: string | undefined;
}

/** Takes a table's rows in batches. */
export interface RowSink extends FileSink {
  /** A batch of rows that were given as objects. */
  takeGiven(rows: RowWriter): void;
}

function* slices(bytes: Uint8Array): Iterable<Uint8Array> {
  for (let at = 0; at < bytes.length; at += BATCH_BYTES) yield bytes.subarray(at, at + BATCH_BYTES);
}

function itemsOf(source: TableSource): Source<Row | Uint8Array> | ReadableStream<Uint8Array> {
  if (isBlob(source)) return streamOf(source);
  return isBytes(source) ? slices(source) : source;
}

/** Reads a table's source, which its first item shows to be a file's bytes or rows. */
export function readTable(
  source: TableSource,
  options: FileOptions & CallOptions,
  expected: Expected,
  sink: RowSink,
): Promise<void> {
  const { hasEnough = () => false } = sink;
  const fileSize = fileSizeOf(source);
  const pace = new Pace(checkCall(options), fileSize);
  const rows = new RowWriter();
  const gathered = new ByteWriter();
  // A reading that may end early must not wait for bytes that it does not need.
  const leastParsedBytes = sink.hasEnough ? 0 : LEAST_PARSED_BYTES;

  function passRows(): void {
    pace.advance(rows.out.length);
    sink.takeGiven(rows);
  }

  function addRow(row: Row): void {
    numbered("row", rows.count + 1, () => rows.add(row));
    if (rows.out.length >= BATCH_BYTES) passRows();
  }

  async function parse(file: FileReading, chunk: unknown): Promise<void> {
    if (!isBytes(chunk)) throw badInput(`a file's stream must give bytes, not ${describe(chunk)}`);
    for (const slice of slices(chunk)) {
      if (gathered.length === 0 && slice.length >= leastParsedBytes) {
        await file.push(slice);
      } else {
        gathered.raw(slice);
        if (gathered.length >= leastParsedBytes) await file.push(gathered.take());
      }
      pace.advance(slice.length);
      if (hasEnough()) return;
    }
  }

  const fileOptions = checkFile(options);
  return using(new FileParser(fileOptions, expected.columns, expected.id), async (parser) => {
    const file = new FileReading(parser, fileOptions, expected.columns, sink, pace);
    let isFile = fileSize === undefined ? undefined : true;
    const visit = (item: Row | Uint8Array) => {
      isFile ??= isBytes(item);
      return isFile ? parse(file, item) : addRow(item as Row);
    };
    await visitAll(itemsOf(source), pace, visit, hasEnough);
    if (hasEnough()) file.stop();
    else if (isFile) await file.finish(gathered.take());
    else passRows();
  });
}
