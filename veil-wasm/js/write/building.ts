// From the user's input to a plan or a new database.
import { checkCall, pick } from "../arguments/options.js";
import { checkSecret } from "../arguments/secrets.js";
import {
  asksForTable,
  checkIndexing,
  namedColumns,
  type Indexing,
} from "../arguments/table-options.js";
import { checkFile, checkFormat, checkShape } from "../arguments/write-options.js";
import { badInput } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import { Builder, Destination, reserve, type Handle } from "../generated/full/veil_wasm.js";
import { readEntries } from "../input/entries.js";
import { fileSizeOf } from "../input/sources.js";
import { readTable } from "../input/table.js";
import type * as T from "../types/database.js";
import { reportProgress, type HandleContext } from "../wasm/bridge.js";
import { fullWasm } from "../wasm/full.js";
import { outOfMemory, using } from "../wasm/instance.js";
import { readOnly, WritingBridge } from "../wasm/writing-bridge.js";
import { expectedBy } from "./rows.js";

type Input = T.Source<T.Entry> | T.TableSource;
type BuildOptions = T.ShapeOptions & T.FormatOptions & T.CallOptions & Partial<T.TableOptions>;
type Kind = "multimap" | "table";

/** No larger file can fit in Wasm memory, so it is refused before any of it is read. */
const LARGEST_FILE_BYTES = 3 * 2 ** 30;
const SAMPLE_BYTES = 8 << 20;
const LARGEST_RESERVE_BYTES = 1 << 30;
/** What a build holds for each byte of its input. */
const MEMORY_PER_BYTE = 1.25;

const NO_INDEXING: Indexing = { id: undefined, indexes: [], search: undefined };

/** A build's input, and its options once checked. */
interface Build extends Indexing {
  input: Input;
  kind: Kind;
  shape: T.ShapeOptions;
  format: T.FormatOptions;
  file: T.FileOptions;
  call: T.CallOptions;
  warn: Warn;
}

function checkBuild(input: Input, kind: Kind, options: BuildOptions, warn: Warn): Build {
  const indexing = kind === "table" ? checkIndexing(options) : NO_INDEXING;
  const shape = checkShape(options);
  const format = checkFormat(options);
  const call = checkCall(options);
  const file = checkFile(options);
  if (kind === "multimap" && fileSizeOf(input) !== undefined)
    throw badInput("a file makes a table: use createTable, with an index or search");
  return { input, kind, ...indexing, shape, format, file, call, warn };
}

function newBuilder({ id, indexes, search, shape, format }: Build, planOnly: boolean): Builder {
  return new Builder(id, indexes, search, shape, format.formatVersion, format.compress, planOnly);
}

/** Is told of each batch's size, and of how many items there have been so far. */
type BatchListener = (batchBytes: number, count: number) => void;

/**
 * V8 collects all garbage whenever Wasm memory grows, which is slow beside a large array. So the
 * memory for all its items is taken in one step, once a sample has shown their size.
 */
function reserveAfterSample(items: unknown[]): BatchListener {
  let sampledBytes = 0;
  return (batchBytes, count) => {
    if (sampledBytes >= SAMPLE_BYTES) return;
    sampledBytes += batchBytes;
    if (sampledBytes < SAMPLE_BYTES || count >= items.length) return;
    const expectedBytes = (sampledBytes / count) * items.length;
    reserve(Math.min(MEMORY_PER_BYTE * expectedBytes, LARGEST_RESERVE_BYTES));
  };
}

function fill(builder: Builder, build: Build, onBatch?: BatchListener): Promise<void> {
  const { input, kind, id, indexes, search, file, call, warn } = build;
  if (kind === "multimap") {
    return readEntries(input as T.Source<T.Entry>, call, (batch, count) => {
      onBatch?.(batch.length, count);
      builder.addEntries(batch);
    });
  }
  const columns = namedColumns(indexes, search?.columns, search?.sorts);
  return readTable(
    input as T.TableSource,
    { ...file, ...call },
    { columns, id },
    {
      takeParsed: (parser) => builder.addBatchOf(parser),
      takeGiven(rows) {
        onBatch?.(rows.out.length, rows.count);
        builder.addRows(rows.columns, rows.out.take());
      },
      warn,
    },
  );
}

export async function create(
  context: HandleContext,
  input: Input,
  kind: Kind,
  options: T.CreateOptions & BuildOptions,
): Promise<Handle> {
  const secret = checkSecret(options);
  const { overwrite = false, passkeyOnly = false } = pick(options, {
    overwrite: "true or false",
    passkeyOnly: "true or false",
  });
  if (!context.store.put) throw readOnly();
  if ((fileSizeOf(input) ?? 0) > LARGEST_FILE_BYTES) throw outOfMemory();
  const build = checkBuild(input, kind, options, context.warn);
  const bridge = new WritingBridge(context, build.call);
  await fullWasm.ready();
  return using(newBuilder(build, false), async (builder) => {
    // Claiming only reads and probes, and comes first so that a taken place fails the call early.
    const destination = await fullWasm.read(() =>
      Destination.claim(bridge, secret, overwrite, passkeyOnly),
    );
    return using(destination, async () => {
      destination.continueNumbering(builder);
      await fill(builder, build, Array.isArray(input) ? reserveAfterSample(input) : undefined);
      return fullWasm.change(() => destination.create(builder));
    });
  });
}

export async function plan(input: Input, options: BuildOptions, warn: Warn): Promise<T.Plan> {
  const kind = asksForTable(options) ? "table" : "multimap";
  const build = checkBuild(input, kind, options, warn);
  await fullWasm.ready();
  return using(newBuilder(build, true), async (builder) => {
    await fill(builder, build);
    reportProgress(build.call, { stage: "plan", done: 0, total: undefined });
    return builder.plan() as T.Plan;
  });
}

export async function replaceRows(
  handle: Handle,
  bridge: WritingBridge,
  source: T.TableSource,
  options: T.FileOptions & T.CallOptions,
  warn: Warn,
): Promise<void> {
  if ((fileSizeOf(source) ?? 0) > LARGEST_FILE_BYTES) throw outOfMemory();
  await using(await fullWasm.read(() => handle.replacement(bridge)), async (replacement) => {
    await readTable(source, options, expectedBy(handle.stats() as T.Stats), {
      takeParsed: (parser) => replacement.addBatchOf(parser),
      takeGiven: (rows) => replacement.addRows(rows.columns, rows.out.take()),
      warn,
    });
    await fullWasm.change(() => handle.replaceRows(bridge, replacement));
  });
}
