// From a table's source to a preview, or to rows to insert.
import { pick } from "../arguments/options.js";
import { VeilError } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import { putInsertion } from "../encoding/changes.js";
import { putRows } from "../encoding/row-writer.js";
import { decodeRows } from "../encoding/rows.js";
import { readTable } from "../input/table.js";
import type { CallOptions, FileOptions, Preview, TableSource } from "../types/database.js";
import { fullWasm } from "../wasm/full.js";

const LARGEST_WRITE_BYTES = 40 << 20;

export async function preview(
  source: TableSource,
  options: FileOptions & CallOptions & { rows?: number | undefined },
): Promise<Preview> {
  const { rows: wanted = 20 } = pick(options, { rows: "a whole number" });
  await fullWasm.ready();
  const found: Preview = { columns: [], rows: [] };
  const take = (batch: Uint8Array) => {
    const { columns, rows } = decodeRows(batch);
    found.columns = columns;
    found.rows = found.rows.concat(rows).slice(0, wanted);
  };
  await readTable(source, options, [], {
    takeParsed: (parser) => take(parser.rows()),
    takeGiven: (rows) => take(putRows(new ByteWriter(), rows).take()),
    hasEnough: () => found.rows.length >= wanted && found.columns.length > 0,
    warn: () => undefined,
  });
  return found;
}

/** The encoded changes that insert all rows of `source`. */
export async function insertions(
  source: TableSource,
  options: FileOptions & CallOptions,
  expectedColumns: string[],
  warn: Warn,
): Promise<Uint8Array> {
  const changes = new ByteWriter();
  const checkSize = () => {
    if (changes.length <= LARGEST_WRITE_BYTES) return;
    throw new VeilError(
      "TOO_LARGE",
      "one write takes at most 40 MiB; insert the rows in parts, or create the table anew",
    );
  };
  await readTable(source, options, expectedColumns, {
    takeParsed(parser) {
      changes.raw(parser.insertion());
      checkSize();
    },
    takeGiven(rows) {
      if (rows.out.length > 0) putInsertion(changes, rows);
      checkSize();
    },
    warn,
  });
  return changes.take();
}
