// From a table's source to a preview, or to rows to insert.
import { pick } from "../arguments/options.js";
import { namedColumns } from "../arguments/table-options.js";
import { VeilError } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import { putAddition, type Addition } from "../encoding/changes.js";
import { putRows } from "../encoding/row-writer.js";
import { decodeRows } from "../encoding/rows.js";
import { readTable, type Expected } from "../input/table.js";
import type { CallOptions, Figures, FileOptions, Preview, TableSource } from "../types/database.js";
import { fullWasm } from "../wasm/full.js";

const LARGEST_WRITE_BYTES = 40 << 20;

export async function preview(
  source: TableSource,
  options: FileOptions & CallOptions & { rows?: number | undefined },
  warn: Warn,
): Promise<Preview> {
  const { rows: wanted = 20 } = pick(options, { rows: "a whole number" });
  await fullWasm.ready();
  const found: Preview = { columns: [], rows: [] };
  const take = (batch: Uint8Array) => {
    const { columns, rows } = decodeRows(batch);
    found.columns = columns;
    found.rows = found.rows.concat(rows).slice(0, wanted);
  };
  await readTable(
    source,
    options,
    { columns: [] },
    {
      takeParsed: (parser) => take(parser.rows()),
      takeGiven: (rows) => take(putRows(new ByteWriter(), rows).take()),
      hasEnough: () => found.rows.length >= wanted && found.columns.length > 0,
      warn,
    },
  );
  return found;
}

/** What a source must be like to fit the table. */
export function expectedBy({ id, indexes, search, sort }: Figures): Expected {
  return { columns: namedColumns(indexes, search, sort), id };
}

/** The encoded change that adds all rows of `source`. It is one, so that no id can come twice. */
export async function addition(
  op: Addition,
  source: TableSource,
  options: FileOptions & CallOptions,
  expected: Expected,
  warn: Warn,
): Promise<Uint8Array> {
  const gathered = { columns: [] as string[], out: new ByteWriter() };
  const gather = (columns: string[], rows: Uint8Array) => {
    gathered.columns = columns;
    gathered.out.raw(rows);
    if (gathered.out.length <= LARGEST_WRITE_BYTES) return;
    throw new VeilError(
      "TOO_LARGE",
      "one write takes at most 40 MiB; insert the rows in parts, or use replaceRows",
    );
  };
  await readTable(source, options, expected, {
    takeParsed: (parser) => gather(parser.columns(), parser.takeFields()),
    takeGiven: (rows) => gather(rows.columns, rows.out.take()),
    warn,
  });
  if (gathered.out.length === 0) return new Uint8Array();
  return putRows(putAddition(new ByteWriter(), op), gathered).take();
}
