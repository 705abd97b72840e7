// From the user's input to a plan, a preview, a new database or rows to insert.
import { Bridge, checkCall, readOnly, report, type Site } from "../wasm/bridge.js";
import { Writer } from "../base/bytes.js";
import { putInsertion, putKey, putValue } from "../encoding/changes.js";
import { badInput, VeilError } from "../base/errors.js";
import { Builder, Destination, reserve, type Handle } from "../generated/veil_wasm.js";
import { checkFile, checkIndex, checkShape, pick, warner } from "../arguments/options.js";
import { decodeRows, putRows } from "../encoding/rows.js";
import { checkSecret } from "../arguments/secrets.js";
import { BATCH_BYTES, numbered, Pace, readTable, sizeOf, visitAll } from "./sources.js";
import type * as T from "../types/database.js";
import { outOfMemory, ready, settle, using } from "../wasm/loading.js";

type Input = T.Source<T.Entry> | T.TableSource;
type BuildOptions = T.ShapeOptions & T.CallOptions & Partial<T.TableOptions>;

/** No larger file can fit in Wasm memory, so it is refused before any of it is read. */
const LARGEST_FILE_BYTES = 3 * 2 ** 30;
const LARGEST_WRITE_BYTES = 40 << 20;
const SAMPLE_BYTES = 8 << 20;
const LARGEST_RESERVE_BYTES = 1 << 30;
/** What a build holds for each byte of its input. */
const MEMORY_PER_BYTE = 1.25;

/** Is told of each batch's size, and of how many items there have been so far. */
type Forecast = (batchBytes: number, count: number) => void;

/**
 * V8 collects all garbage whenever Wasm memory grows, which is slow beside a large array. So the
 * memory for its `length` items is taken in one step, once a sample has shown their size.
 */
function forecast(length: number): Forecast {
  let bytes = 0;
  return (batchBytes, count) => {
    if (bytes >= SAMPLE_BYTES || (bytes += batchBytes) < SAMPLE_BYTES || count >= length) return;
    reserve(Math.min((MEMORY_PER_BYTE * bytes * length) / count, LARGEST_RESERVE_BYTES));
  };
}

async function withBuilder<R>(
  input: Input,
  options: BuildOptions,
  {
    isTable,
    planOnly,
    warn,
  }: { isTable: boolean; planOnly: boolean; warn: (message: string) => void },
  use: (builder: Builder, fill: () => Promise<void>) => Promise<R>,
): Promise<R> {
  const { columns, kinds } = isTable ? checkIndex(options) : { columns: [], kinds: [] };
  const [shape, call, file] = [checkShape(options), checkCall(options), checkFile(options)];
  if (!isTable && sizeOf(input) !== undefined)
    throw badInput("a file makes a table: use createTable, with an index");
  await ready();
  const expect = forecast(Array.isArray(input) && !planOnly ? input.length : 0);
  return using(new Builder(columns, kinds, shape, planOnly), (builder) =>
    use(builder, () =>
      isTable
        ? readTable(input as T.TableSource, { ...file, ...call }, columns, {
            parsed: (reader) => (builder.addBatchOf(reader), true),
            given: (rows) => (
              expect(rows.out.length, rows.count),
              builder.addRows(rows.columns, rows.out.take()),
              true
            ),
            warn,
          })
        : addEntries(builder, input as T.Source<T.Entry>, call, expect),
    ),
  );
}

async function addEntries(
  builder: Builder,
  entries: T.Source<T.Entry>,
  call: T.CallOptions,
  expect: Forecast,
): Promise<void> {
  const [pace, batch] = [new Pace(call), new Writer()];
  let count = 0;
  const pass = () => {
    pace.advance(batch.length);
    expect(batch.length, count);
    builder.addEntries(batch.take());
  };
  await visitAll(entries, pace, (entry) => {
    numbered("entry", ++count, () => {
      if (!Array.isArray(entry) || entry.length !== 2)
        throw badInput("an entry is a [key, value] pair");
      putValue(putKey(batch, entry[0]), entry[1]);
    });
    if (batch.length >= BATCH_BYTES) pass();
    return true;
  });
  pass();
}

export function create(
  site: Site,
  input: Input,
  options: T.CreateOptions & BuildOptions,
  isTable: boolean,
): Promise<Handle> {
  const secret = checkSecret(options);
  const { overwrite = false } = pick(options, { overwrite: "true or false" });
  if (!site.store.put) throw readOnly();
  if ((sizeOf(input) ?? 0) > LARGEST_FILE_BYTES) throw outOfMemory();
  return withBuilder(
    input,
    options,
    { isTable, planOnly: false, warn: site.warn },
    async (builder, fill) => {
      const claiming = Destination.claim(new Bridge(site, checkCall(options)), secret, overwrite);
      return using(await settle<Destination>(claiming), async (destination) => {
        await fill();
        return settle<Handle>(destination.create(builder));
      });
    },
  );
}

export function plan(
  input: Input,
  options: BuildOptions & Pick<T.HandleOptions, "onWarning">,
): Promise<T.Plan> {
  const how = { isTable: options?.index !== undefined, planOnly: true, warn: warner(options) };
  return withBuilder(input, options, how, async (builder, fill) => {
    await fill();
    report(checkCall(options), { stage: "plan", done: 0, total: undefined });
    const planned = JSON.parse(builder.plan()) as T.Plan;
    for (const key of planned.largestKeys) key.column ??= undefined;
    return planned;
  });
}

export async function preview(
  source: T.TableSource,
  options: T.FileOptions & T.CallOptions & { rows?: number | undefined },
): Promise<T.Preview> {
  const { rows: wanted = 20 } = pick(options, { rows: "a whole number" });
  await ready();
  const found: T.Preview = { columns: [], rows: [] };
  const take = (encoded: Uint8Array) => {
    const { columns, rows } = decodeRows(encoded);
    found.columns = columns;
    found.rows = found.rows.concat(rows).slice(0, wanted);
    return found.rows.length < wanted || columns.length === 0;
  };
  await readTable(source, { ...checkFile(options), ...checkCall(options) }, [], {
    parsed: (reader) => take(reader.rows()),
    given: (rows) => take(putRows(new Writer(), rows).take()),
    warn: () => undefined,
  });
  return found;
}

/** The encoded changes that insert all rows of `source`. */
export async function insertions(
  source: T.TableSource,
  options: T.FileOptions & T.CallOptions,
  expectedColumns: string[],
  warn: (message: string) => void,
): Promise<Uint8Array> {
  const out = new Writer();
  const fits = () => {
    if (out.length <= LARGEST_WRITE_BYTES) return true;
    throw new VeilError(
      "TOO_LARGE",
      "one write takes at most 40 MiB; insert the rows in parts, or create the table anew",
    );
  };
  await readTable(source, { ...checkFile(options), ...checkCall(options) }, expectedColumns, {
    parsed: (reader) => (out.raw(reader.insertion()), fits()),
    given: (rows) => (rows.out.length > 0 && putInsertion(out, rows), fits()),
    warn,
  });
  return out.take();
}
