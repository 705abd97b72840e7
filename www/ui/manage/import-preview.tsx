/** What an import would change. */
import { counted, formatNumber } from "../../lib/format.js";
import type { ChangedRow, Comparison, ImportMode, Some } from "../../worker/importing.js";
import { Note } from "../parts/feedback.js";
import { Figure } from "../parts/figures.js";
import { PlainTable } from "../parts/plain-table.js";

export interface Effect {
  added: number;
  changed: number;
  deleted: number;
  untouched: number;
}

export function effectOf(comparison: Comparison, mode: ImportMode, hasIds: boolean): Effect {
  const { added, changed, absent, unchanged, fileRows } = comparison;
  const tableRows = changed.count + unchanged + absent.count;
  const effect = {
    added: mode === "append" && !hasIds ? fileRows : added.count,
    changed: mode === "append" ? 0 : changed.count,
    deleted: mode === "replace" ? absent.count : 0,
  };
  return { ...effect, untouched: tableRows - effect.changed - effect.deleted };
}

function captionOf(what: string, { count, examples }: Some<unknown>): string {
  return count > examples.length
    ? `${what}: the first ${examples.length} of ${formatNumber(count)}`
    : what;
}

function Changes({ changed }: { changed: Some<ChangedRow> }) {
  const rows = changed.examples.flatMap(({ id, fields }) =>
    fields.map(({ column, before, after }) => [id, column, before, after]),
  );
  return (
    <div>
      <h3>{captionOf("Changed", changed)}</h3>
      <PlainTable label="Changed" columns={["Row", "Column", "Now", "In the file"]} rows={rows} />
    </div>
  );
}

function Examples({
  what,
  rows,
  columns,
}: {
  what: string;
  rows: Some<string[]>;
  columns: string[];
}) {
  return (
    <div>
      <h3>{captionOf(what, rows)}</h3>
      <PlainTable label={what} columns={columns} rows={rows.examples} />
    </div>
  );
}

interface ImportPreviewProps {
  comparison: Comparison;
  mode: ImportMode;
  hasIds: boolean;
  /** The table's columns that the file does not fill. */
  unfilled: string[];
}

export function ImportPreview({ comparison, mode, hasIds, unfilled }: ImportPreviewProps) {
  const effect = effectOf(comparison, mode, hasIds);
  const { columns, added, changed, absent, unchanged } = comparison;
  const figure = (label: string, count: number) => (
    <Figure label={label} value={formatNumber(count)} />
  );
  return (
    <div class="stack examples">
      <dl class="figures" aria-live="polite">
        {figure("Added", effect.added)}
        {figure("Changed", effect.changed)}
        {figure("Deleted", effect.deleted)}
        {figure("As they are", effect.untouched)}
      </dl>
      {mode === "append" && !hasIds && unchanged > 0 && (
        <Note tone="caution">
          The table already has {counted(unchanged, "row")} of this file, and would then have each
          twice.
        </Note>
      )}
      {mode === "replace" && unfilled.length > 0 && (
        <Note tone="caution">
          Every row loses what it has in: <span translate={false}>{unfilled.join(", ")}</span>.
        </Note>
      )}
      {effect.changed > 0 && <Changes changed={changed} />}
      {added.count > 0 && <Examples what="Added" rows={added} columns={columns} />}
      {effect.deleted > 0 && <Examples what="Deleted" rows={absent} columns={columns} />}
    </div>
  );
}
